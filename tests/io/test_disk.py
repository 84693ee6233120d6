"""Writing files never loses what was there before, and works with pipes and with any name."""

import errno
import os
import re
from itertools import count
from pathlib import Path

import pytest

import pacmarket as pm
from pacmarket.io.disk import file_names, read_bytes, write_files
from pacmarket.util.limits import Limit
from tests.support.command_line import LEARN, folder_contents, linux_only


@pytest.mark.parametrize(
    ("step", "failure", "status"),
    [
        pytest.param("fsync", OSError(errno.ENOSPC, "No space left"), 2, id="full disk"),
        pytest.param("fsync", KeyboardInterrupt(), 130, id="Ctrl-C"),
        pytest.param("replace", OSError(errno.EACCES, "Denied"), 2, id="no permission"),
    ],
)
@pytest.mark.parametrize(
    "command",
    [
        pytest.param(f"{LEARN} --seed 1", id="learn"),
        pytest.param("report outcome.json --export . --title New", id="report"),
        pytest.param(
            "simulate --valuation additive --distribution size:2 --samples 3 --out .", id="simulate"
        ),
    ],
)
def test_a_failed_write_loses_nothing(here, run, monkeypatch, step, failure, status, command):
    run(LEARN)
    run("report outcome.json")
    before = folder_contents(here)

    def fail(*_):
        raise failure

    monkeypatch.setattr(os, step, fail)
    run(command, status=status)
    assert folder_contents(here) == before


@pytest.mark.parametrize(
    "out",
    [
        pytest.param("samples.csv", id="an input"),
        pytest.param("./players.csv", id="an input by another path"),
        pytest.param(".", id="a folder"),
        pytest.param("samples.csv/outcome.json", id="inside a file"),
    ],
)
def test_an_output_that_would_lose_something_is_refused(here, run, out):
    before = folder_contents(here)
    assert "Error" in run(f"{LEARN} --out {out}", status=2).stderr
    assert folder_contents(here) == before


def fail_to_replace(monkeypatch, failing_calls):
    """Make some calls of `os.replace` fail. They are numbered from 1."""
    real_replace = os.replace
    calls = count(1)

    def replace(source, target):
        if next(calls) in failing_calls:
            raise PermissionError(errno.EACCES, "in use")
        real_replace(source, target)

    monkeypatch.setattr(os, "replace", replace)


def test_a_new_file_is_removed_if_a_later_one_cannot_be_written(tmp_path, monkeypatch):
    fail_to_replace(monkeypatch, {2})
    with pytest.raises(pm.OutputError):
        write_files({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert folder_contents(tmp_path) == {}


def test_an_old_file_is_restored_on_a_disk_without_hard_links(tmp_path, monkeypatch):
    def no_links(*_):
        raise OSError(errno.EPERM, "not supported")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "link", no_links)
    fail_to_replace(monkeypatch, {2})
    with pytest.raises(pm.OutputError, match="No existing file was lost"):
        write_files({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    assert folder_contents(tmp_path) == {"a": b"old"}


def test_if_an_old_file_cannot_be_restored_the_message_says_where_its_content_is(tmp_path, monkeypatch):
    (tmp_path / "a").write_bytes(b"old")
    fail_to_replace(monkeypatch, {2, 3})
    with pytest.raises(pm.OutputError, match="could not be undone") as caught:
        write_files({tmp_path / "a": b"new", tmp_path / "b": b"new"})
    (backup,) = [name for name, content in folder_contents(tmp_path).items() if content == b"old"]
    assert backup in str(caught.value)


@linux_only
def test_a_pipe_is_written_and_read_like_a_file_and_has_the_same_limit():
    def through_a_pipe(content):
        reading_end, writing_end = os.pipe()
        with open(reading_end), open(writing_end) as writer:
            write_files({Path(f"/dev/fd/{writing_end}"): content})
            writer.close()
            return read_bytes(f"/dev/fd/{reading_end}", Limit(5, "bytes", "Send less."))

    assert through_a_pipe(b"12345") == b"12345"
    with pytest.raises(pm.LimitError, match="past the limit of 5"):
        through_a_pipe(b"123456")


def test_a_missing_file_is_refused_by_name(here, run):
    assert "nowhere.csv: it cannot be read" in run("allocate nowhere.csv", status=2).stderr


def test_every_player_gets_a_file_name_of_their_own_that_is_safe_on_any_system():
    names = file_names(["Ada", "bo", "BO", "a/b", "a b", "..", "CON", "x" * 300, "x" * 301], ".html")
    assert names[0] == "Ada.html"
    assert len({name.casefold() for name in names}) == 9
    assert [name for name in names if not re.fullmatch(r"[\w-]{1,200}\.html", name)] == []
    assert "CON.html" not in names
