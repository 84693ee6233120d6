"""Invitations, reminders and results, through the organiser's own SMTP server and only over TLS.

A message is marked as sent once the server has taken it. So after a crash somebody may get one twice, and nobody
is skipped.
"""

import os
import smtplib
import ssl
from contextlib import suppress
from email.headerregistry import Address
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

from pacmarket.util.errors import PacMarketError
from pacmarket.web.service import Service

KINDS = ("invitation", "reminder", "result")
# On this port TLS starts at once. On any other it is asked for, and required.
_TLS_PORT = 465
_USUAL_PORT = "587"
_SECONDS_TO_WAIT = 30


def is_configured() -> bool:
    """Whether the environment names a server and a sender."""
    return bool(_setting("HOST") and _setting("FROM"))


def _setting(name: str) -> str:
    return os.environ.get(f"PACMARKET_SMTP_{name}", "")


def keep_house(service: Service) -> None:
    """Until the server stops: close at the deadline, and send what is waiting."""
    while not service.stopped.wait(1.0):
        with suppress(PacMarketError):
            service.store.close_if_due()
            waiting = [(player, kind) for player, kind, state in service.store.mail() if state == "waiting"]
            if waiting and is_configured():
                _send(service, waiting)


def _send(service: Service, waiting: list[tuple[str, str]]) -> None:
    try:
        with _connected() as server:
            while waiting and not service.stopped.is_set():
                state = "sent"
                try:
                    server.send_message(_message(service, *waiting[0]))
                except (smtplib.SMTPRecipientsRefused, smtplib.SMTPDataError, ValueError) as error:
                    state = f"failed: {error}"
                service.store.mark_mail(*waiting.pop(0), state)
    except (OSError, ValueError) as error:
        for player, kind in waiting:
            service.store.mark_mail(player, kind, f"failed: {error}")


def _connected() -> smtplib.SMTP:
    port = int(_setting("PORT") or _USUAL_PORT)
    context = ssl.create_default_context()
    server: smtplib.SMTP
    if port == _TLS_PORT:
        server = smtplib.SMTP_SSL(_setting("HOST"), port, timeout=_SECONDS_TO_WAIT, context=context)
    else:
        server = smtplib.SMTP(_setting("HOST"), port, timeout=_SECONDS_TO_WAIT)
        server.starttls(context=context)
    if _setting("USER"):
        server.login(_setting("USER"), _setting("PASSWORD"))
    return server


def _message(service: Service, player: str, kind: str) -> EmailMessage:
    say = service.voice.say
    terms = service.store.terms
    link = service.store.links().get(player)
    user, _, domain = service.addresses().get(player, "").partition("@")
    if (
        link is None
        or not user
        or not domain
        or any(map(str.isspace, user + domain))
        or set(domain) & set("@,;<>")
    ):
        raise ValueError("there is no usable e-mail address")
    openings = {
        "invitation": say("Please tell us what you would like, on this page:"),
        "reminder": say("We do not have your answers yet. Please give them on this page:"),
        "result": say("Your result is on this page:"),
    }
    message = EmailMessage()
    message["From"] = _setting("FROM")
    # `Address` quotes the name, so that nothing in it can be taken for another recipient or header.
    message["To"] = Address(" ".join(player.split()), user, domain)
    message["Subject"] = " ".join(terms.title.split())
    message["Date"] = formatdate(localtime=True)
    message["Message-ID"] = make_msgid(domain="pacmarket.invalid")
    lines = [
        f"{player},",
        openings[kind],
        service.link("p", link),
        say("Keep this link to yourself."),
        terms.contact,
    ]
    message.set_content("\n\n".join(filter(None, lines)))
    return message
