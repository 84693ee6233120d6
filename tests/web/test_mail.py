"""The e-mails that the server sends, as a mail server on loopback gets them."""

import email
import email.policy
import os
import socket
import ssl
import subprocess

import pytest
from aiosmtpd.controller import Controller

from tests.support.questionnaires import open_workshops, rate
from tests.support.serving import wait_until

pytestmark = pytest.mark.slow

PASSWORD = "hunter2hunter2"


class Inbox:
    """Keeps what a mail server receives.

    Attributes:
        recipients: The list of addresses of each message.
        messages: The messages.
        on_first_message: Is called when the first message has arrived, before the sender is told so.
        environment: The variables that make `serve` send its mail here.
    """

    def __init__(self):
        self.recipients = []
        self.messages = []
        self.on_first_message = lambda: None
        self.environment = {}

    async def handle_DATA(self, _server, _session, envelope):
        """Receive one message. aiosmtpd calls this."""
        self.recipients.append(envelope.rcpt_tos)
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        if len(self.messages) == 1:
            self.on_first_message()
        return "250 OK"


@pytest.fixture
def inbox(tmp_path):
    """The inbox of a mail server that insists on TLS, with a certificate of its own making."""
    certificate = tmp_path / "certificate.pem"
    key = tmp_path / "key.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(certificate, key)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        _, free_port = listener.getsockname()
    inbox = Inbox()
    inbox.environment = os.environ | {
        "PACMARKET_SMTP_HOST": "127.0.0.1",
        "PACMARKET_SMTP_PORT": str(free_port),
        "PACMARKET_SMTP_FROM": "office@example.org",
        "PACMARKET_SMTP_PASSWORD": PASSWORD,
        "SSL_CERT_FILE": str(certificate),
    }
    mail_server = Controller(inbox, "127.0.0.1", free_port, tls_context=context, require_starttls=True)
    mail_server.start()
    yield inbox
    mail_server.stop()


def test_mail_goes_over_tls_and_a_crash_skips_nobody(start, inbox):
    server = open_workshops(start(env=inbox.environment))
    inbox.on_first_message = server.kill
    server.post(server.organiser + "mail", kind="invitation")
    wait_until(lambda: server.process.poll() is not None)

    restarted = start(env=inbox.environment)
    # Cy has no address.
    wait_until(lambda: "2 sent, 0 waiting, 1 failed" in restarted.get(restarted.organiser).text)

    assert inbox.recipients == [["ada@example.org"], ["ada@example.org"], ["ben@example.org"]]
    assert restarted.links["Ada"] in inbox.messages[1].get_content()
    for path in restarted.folder.iterdir():
        assert b"hunter2" not in path.read_bytes(), path


def test_a_reminder_and_the_list_to_chase_leave_out_those_who_answered(start, inbox):
    server = open_workshops(start(env=inbox.environment))
    rate(server, "Ada", 5)
    not_answered = server.download("not-answered.csv")
    assert "Cy" in not_answered
    assert "Ada" not in not_answered

    assert "Nothing was sent" in server.post(server.organiser + "mail", kind="result").text
    server.post(server.organiser + "mail", kind="reminder")
    wait_until(lambda: "1 sent, 0 waiting, 1 failed" in server.get(server.organiser).text)
    assert inbox.recipients == [["ben@example.org"]]


def test_nothing_is_sent_to_a_mail_server_whose_certificate_is_not_trusted(start, inbox):
    del inbox.environment["SSL_CERT_FILE"]
    server = open_workshops(start(env=inbox.environment))
    server.post(server.organiser + "mail", kind="invitation")
    wait_until(lambda: "0 sent, 0 waiting, 3 failed" in server.get(server.organiser).text)
    assert inbox.messages == []
