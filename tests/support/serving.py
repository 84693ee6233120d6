"""A real server on loopback, for the tests and the benchmark."""

import csv
import http.client
import re
import subprocess
import sys
import time
from html import unescape
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlencode, urlsplit


class Reply(NamedTuple):
    status: int
    text: str
    headers: dict


class Server:
    def __init__(self, folder, *options, **process):
        self.folder, self.log = Path(folder), Path(f"{folder}.log")
        with open(self.log, "a") as log:
            command = [sys.executable, "-m", "pacmarket", "serve", folder, "--port", "0", *options]
            self.process = subprocess.Popen(
                list(map(str, command)), stdout=subprocess.PIPE, stderr=log, text=True, **process
            )
        self.process.stdout.readline()
        link = urlsplit(self.process.stdout.readline().strip())
        assert link.hostname == "127.0.0.1", self.log.read_text()
        self.port, self.organiser, self.address = link.port, link.path, f"http://{link.netloc}"

    @property
    def links(self):
        rows = csv.DictReader((self.folder / "links.csv").read_text("utf-8-sig").splitlines())
        return {row["player"]: urlsplit(row["link"]).path for row in rows}

    def connection(self):
        return http.client.HTTPConnection("127.0.0.1", self.port, timeout=200)

    def request(self, method, path, form=None, kept=None, **more):
        connection = kept or self.connection()
        try:
            connection.request(method, path, **{"body": None if form is None else urlencode(form)} | more)
            reply = connection.getresponse()
            return Reply(reply.status, reply.read().decode(errors="replace"), dict(reply.getheaders()))
        finally:
            if kept is None:
                connection.close()

    def get(self, path):
        return self.request("GET", path)

    def post(self, path, **form):
        return self.request("POST", path, form)

    def allocate(self):
        assert (
            self.post(self.organiser + "close").status == self.post(self.organiser + "allocate").status == 303
        )
        for _ in range(600):
            if self.get(self.organiser + "progress").text == "null":
                return
            time.sleep(0.4)
        raise TimeoutError

    def download(self, name):
        return self.get(f"{self.organiser}download?file={name}").text

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.process.stdout.close()


def hidden_fields(page):
    return {
        name: unescape(value)
        for name, value in re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', page)
    }
