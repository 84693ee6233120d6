"""A real server on loopback, for the tests and the benchmark."""

import csv
import http.client
import re
import subprocess
import sys
import time
from html import unescape
from http import HTTPStatus
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Reply(NamedTuple):
    """What the server answered to one request."""

    status: int
    text: str
    headers: dict


class Server:
    """The command `serve`, in a process of its own and on a free port.

    Args:
        folder: Where the questionnaire is stored.
        options: Further arguments of the command.
        process: Arguments for `subprocess.Popen`, such as `env`.

    Attributes:
        address: The start of every URL, such as "http://127.0.0.1:8000".
        organiser: The path of the organiser's page. It ends in a slash.
        log: The file that gets what the server writes to standard error.
    """

    def __init__(self, folder, *options, **process):
        self.folder = Path(folder)
        self.log = Path(f"{folder}.log")
        command = [sys.executable, "-m", "pacmarket", "serve", str(folder), "--port", "0", *map(str, options)]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, **process)
        # The second line that the command prints is the organiser's link.
        self.process.stdout.readline()
        link = urlsplit(self.process.stdout.readline().strip())
        assert link.hostname == "127.0.0.1", self.log.read_text()
        self.port = link.port
        self.organiser = link.path
        self.address = f"http://{link.netloc}"

    @property
    def links(self):
        """The path of each player's page, by name. Each ends in a slash."""
        rows = csv.DictReader((self.folder / "links.csv").read_text("utf-8-sig").splitlines())
        return {row["player"]: urlsplit(row["link"]).path for row in rows}

    def connection(self):
        """Return a new connection to the server."""
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)

    def request(self, method, path, form=None, kept=None, **options):
        """Send one request, and return the reply. Redirects are not followed.

        Args:
            method: "GET" or "POST".
            path: The part of the URL after the address.
            form: The fields of a form, which become the body.
            kept: A connection to use and leave open. By default, one is made for this request alone.
            options: The `body` or `headers`, for a request that no browser would send.
        """
        connection = kept or self.connection()
        if form is not None:
            options.setdefault("body", urlencode(form))
        try:
            connection.request(method, path, **options)
            reply = connection.getresponse()
            return Reply(reply.status, reply.read().decode(errors="replace"), dict(reply.getheaders()))
        finally:
            if kept is None:
                connection.close()

    def get(self, path):
        """Fetch a page."""
        return self.request("GET", path)

    def post(self, path, **form):
        """Submit a form. The server accepts one with a redirect, `HTTPStatus.SEE_OTHER`."""
        return self.request("POST", path, form)

    def allocate(self):
        """Close the questionnaire and allocate, as the organiser would, and wait for the result."""
        assert self.post(self.organiser + "close").status == HTTPStatus.SEE_OTHER
        assert self.post(self.organiser + "allocate").status == HTTPStatus.SEE_OTHER
        wait_until(lambda: self.get(self.organiser + "progress").text == "null", seconds=240)

    def download(self, name):
        """Return the text of one of the organiser's downloads."""
        return self.get(f"{self.organiser}download?file={name}").text

    def stop(self):
        """End the process as a service manager would. Unlike `kill`, this lets it save its coverage data."""
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.kill()

    def kill(self):
        """End the process without giving it a chance to tidy up."""
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


def wait_until(condition, seconds=20):
    """Call a function until it returns true. Raise `TimeoutError` after about this many seconds."""
    # Asking more often would run into the server's limit on requests.
    pause = 0.4
    for _ in range(round(seconds / pause)):
        if condition():
            return
        time.sleep(pause)
    raise TimeoutError


def hidden_fields(page):
    """Return the hidden fields of a page's forms, by name."""
    fields = re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page)
    return {name: unescape(value) for name, value in fields}
