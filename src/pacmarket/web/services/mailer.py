"""The background thread that e-mails invitations, reminders and results, and watches the deadline.

The organiser's page queues messages in the database, and this thread sends them. They go through the organiser's own
SMTP server, and only over TLS, since each holds a player's secret link. The environment names the server, in the
variables `PACMARKET_SMTP_HOST`, `_PORT`, `_FROM`, `_USER` and `_PASSWORD`.

A message is marked as sent once the server has taken it. So after a crash somebody may get one twice, but nobody is
skipped.
"""

import os
import smtplib
import ssl
from collections import deque
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from pacmarket.util.errors import PacMarketError
from pacmarket.web.services.service import Service
from pacmarket.web.storage.mail_queue import QueuedMail

MAIL_KINDS = ("invitation", "reminder", "result")
# On this port TLS starts at once. On any other it is started with STARTTLS, which the server must support.
_IMPLICIT_TLS_PORT = 465
# The standard port for submitting mail.
_DEFAULT_PORT = 587
# A mail server that is silent for this long is taken to be down.
_TIMEOUT_SECONDS = 30
# The deadline and the queue are looked at this often, which is cheap and seems immediate.
_POLL_SECONDS = 1.0
# With one of these in its domain, an address could be read as several.
_FORBIDDEN_IN_DOMAIN = frozenset("@,;<>")
_NO_ADDRESS = "there is no usable e-mail address"


def is_configured() -> bool:
    """Return whether the environment names a mail server and a sender."""
    return bool(_smtp_setting("HOST") and _smtp_setting("FROM"))


def _smtp_setting(name: str) -> str:
    """Return the environment's setting, or "" if it has none."""
    return os.environ.get(f"PACMARKET_SMTP_{name}", "")


def watch_deadline_and_mail(service: Service) -> None:
    """Close the questionnaire at its deadline, and send the messages that are waiting, until the server stops."""
    while not service.stopped.wait(_POLL_SECONDS):
        # After a failure, such as a full disk, the next pass tries again.
        with suppress(PacMarketError):
            service.store.close_if_due()
            waiting = [mail for mail in service.store.queued_mail() if mail.state == "waiting"]
            if waiting and is_configured():
                _send_all(service, waiting)


def _send_all(service: Service, waiting: list[QueuedMail]) -> None:
    """Send these messages over one connection, and record what became of each.

    A message that is refused fails alone. If the connection fails, all that are left fail with it.
    """
    unsent = deque(waiting)
    try:
        with _connect() as smtp:
            while unsent and not service.stopped.is_set():
                state = "sent"
                try:
                    smtp.send_message(_compose(service, unsent[0]))
                except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError, ValueError) as error:
                    state = f"failed: {error}"
                service.store.set_mail_state(unsent.popleft(), state)
    except (OSError, ValueError) as error:
        for mail in unsent:
            service.store.set_mail_state(mail, f"failed: {error}")


def _connect() -> smtplib.SMTP:
    """Open an encrypted connection to the mail server, and log in if the environment names a user."""
    host = _smtp_setting("HOST")
    port = int(_smtp_setting("PORT") or _DEFAULT_PORT)
    context = ssl.create_default_context()
    smtp: smtplib.SMTP
    if port == _IMPLICIT_TLS_PORT:
        smtp = smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=context)
    else:
        smtp = smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
        smtp.starttls(context=context)
    if _smtp_setting("USER"):
        smtp.login(_smtp_setting("USER"), _smtp_setting("PASSWORD"))
    return smtp


def _compose(service: Service, mail: QueuedMail) -> EmailMessage:
    """Write one message, in the players' language.

    Raises:
        ValueError: The player is no longer listed, or has no usable address.
    """
    say = service.localiser.say
    terms = service.store.terms
    link = service.store.links().get(mail.player)
    if link is None:
        raise ValueError(_NO_ADDRESS)
    recipient = _recipient(mail.player, service.email_addresses().get(mail.player, ""))
    openings = {
        "invitation": say("Please tell us what you would like, on this page:"),
        "reminder": say("We do not have your answers yet. Please give them on this page:"),
        "result": say("Your result is on this page:"),
    }
    paragraphs = [
        f"{mail.player},",
        openings[mail.kind],
        service.player_url(link),
        say("Keep this link to yourself."),
        terms.contact,
    ]
    message = EmailMessage()
    message["From"] = _smtp_setting("FROM")
    message["To"] = recipient
    message["Subject"] = _on_one_line(terms.title)
    message["Date"] = formatdate(localtime=True)
    # Without a domain, the identifier would show this machine's name.
    message["Message-ID"] = make_msgid(domain="pacmarket.invalid")
    message.set_content("\n\n".join(paragraph for paragraph in paragraphs if paragraph))
    return message


def _recipient(player: str, address: str) -> Address:
    """Return a player's name and address for the "To" header, or raise `ValueError` if the address is unusable."""
    user, _, domain = address.partition("@")
    has_space = any(character.isspace() for character in address)
    if not user or not domain or has_space or _FORBIDDEN_IN_DOMAIN.intersection(domain):
        raise ValueError(_NO_ADDRESS)
    # `Address` quotes the name, so that nothing in it can be taken for another recipient or header.
    return Address(_on_one_line(player), user, domain)


def _on_one_line(text: str) -> str:
    """Return the text with each run of white space as one space, since a header cannot hold a line break."""
    return " ".join(text.split())
