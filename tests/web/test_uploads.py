"""The organiser's uploads: multipart bodies as browsers send them, malformed ones, and the limits on size."""

import email
import io
import subprocess
import sys
import tempfile
from contextlib import suppress

import pytest
import xlsxwriter
from python_multipart.multipart import File

from pacmarket.web.guard import MAX_UPLOAD_BYTES
from pacmarket.web.request_bodies import MalformedBodyError, parse_form
from pacmarket.web.uploads import Upload

BOUNDARY = b"----WebKitFormBoundary7MA4YWxkTrZu0gW"
CONTENT_TYPE = b"multipart/form-data; boundary=" + BOUNDARY
PEOPLE = "pupil\r\nZoë\r\n李\r\n".encode()


def field(name, value):
    return f'Content-Disposition: form-data; name="{name}"\r\n\r\n{value}'.encode()


def file(name, file_name, content, media_type="text/csv"):
    headers = (
        f'Content-Disposition: form-data; name="{name}"; filename="{file_name}"\r\nContent-Type: {media_type}'
    )
    return headers.encode() + b"\r\n\r\n" + content


def multipart(*parts):
    return (
        b"".join(b"--" + BOUNDARY + b"\r\n" + part + b"\r\n" for part in parts) + b"--" + BOUNDARY + b"--\r\n"
    )


def workbook():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("workshop", "places"), ("Töpfern", 2), ("Drums", 1)]):
            sheet.write_row(number, 0, row)
    return content.getvalue()


WORKBOOK = workbook()
EVERY_BYTE = bytes(range(256)) + b"\r\n--\r\n\r\r\n\n--" + BOUNDARY[:-1] + b"\r"
# Each case has the body's parts, the fields that they give, and the files as they are stored.
BROWSER_FORMS = {
    "non-ASCII value": ([field("title", "Wählt! 選択 🙂")], {"title": "Wählt! 選択 🙂"}, {}),
    "blank value": ([field("title", "")], {"title": ""}, {}),
    "line breaks in a value": (
        [field("players_text", "\r\npupil\r\n\r\nAda\r\n--\r\n")],
        {"players_text": "\r\npupil\r\n\r\nAda\r\n--\r\n"},
        {},
    ),
    "no file chosen": ([file("players", "", b"", "application/octet-stream")], {"players": ""}, {}),
    "empty file": ([file("players", "a.csv", b"")], {}, {"players": ("players.csv", b"")}),
    "non-ASCII file name": (
        [file("players", "Schüler 名簿.TSV", PEOPLE)],
        {},
        {"players": ("players.tsv", PEOPLE)},
    ),
    "non-ASCII suffix": ([file("players", "list.tablé", PEOPLE)], {}, {"players": ("players.csv", PEOPLE)}),
    "quotes, percent-encoded": (
        [file("goods", "the %22new%22.xlsx", b"x")],
        {},
        {"goods": ("goods.xlsx", b"x")},
    ),
    "quotes, with backslashes": (
        [file("goods", r"the \"new\".xlsx", b"x")],
        {},
        {"goods": ("goods.xlsx", b"x")},
    ),
    "semicolon in a file name": ([file("goods", "a; name=b.tsv", b"x")], {}, {"goods": ("goods.tsv", b"x")}),
    "space after a file name": ([file("goods", "a.tsv ", b"x")], {}, {"goods": ("goods.tsv", b"x")}),
    "Windows path": ([file("goods", r"C:\Users\me\a.xlsx", b"x")], {}, {"goods": ("goods.xlsx", b"x")}),
    "several files in one field": (
        [file("goods", "a.csv", b"first"), file("goods", "b.tsv", b"last")],
        {},
        {"goods": ("goods.tsv", b"last")},
    ),
    "workbook between fields": (
        [
            field("title", "A"),
            file("goods", "a.xlsx", WORKBOOK, "application/octet-stream"),
            field("aim", "total"),
        ],
        {"title": "A", "aim": "total"},
        {"goods": ("goods.xlsx", WORKBOOK)},
    ),
    "every byte": ([file("goods", "a.xls", EVERY_BYTE)], {}, {"goods": ("goods.xls", EVERY_BYTE)}),
}
WHOLE_BODY = multipart(field("title", "Spoilt"), file("players", "a.csv", b"pupil\r\nMalcolm\r\n"))
# Each case has the Content-Type and the body.
MALFORMED_REQUESTS = {
    "no boundary in the header": (b"multipart/form-data", WHOLE_BODY),
    "empty boundary": (b"multipart/form-data; boundary=", WHOLE_BODY),
    "another boundary": (b"multipart/form-data; boundary=other", WHOLE_BODY),
    "empty body": (CONTENT_TYPE, b""),
    "not multipart": (CONTENT_TYPE, b"title=Spoilt"),
    "binary noise": (CONTENT_TYPE, bytes(range(256))),
    "cut in a header": (CONTENT_TYPE, WHOLE_BODY[: WHOLE_BODY.index(b"filename")]),
    "cut in a file": (CONTENT_TYPE, WHOLE_BODY[: WHOLE_BODY.index(b"colm")]),
    "line feeds alone": (CONTENT_TYPE, WHOLE_BODY.replace(b"\r\n", b"\n")),
    "header without a colon": (CONTENT_TYPE, multipart(b"no header\r\n\r\nvalue")),
}


def as_stored(files):
    return {kind: Upload.from_file(kind, name, content) for kind, (name, content) in files.items()}


def parse_as_mime(body):
    """Parse a form with the standard library's reader of MIME, which is independent of the server's parser."""
    fields = {}
    files = {}
    message = email.message_from_bytes(b"Content-Type: " + CONTENT_TYPE + b"\r\n\r\n" + body)
    for part in message.get_payload():
        name = part.get_param("name", "", "content-disposition")
        if part.get_filename():
            files[name] = (part.get_filename(), part.get_payload(decode=True))
        else:
            fields[name] = part.get_payload(decode=True).decode()
    return fields, files


def upload(server, body, content_type=CONTENT_TYPE):
    return server.request(
        "POST", server.organiser + "draft", body=body, headers={"content-type": content_type}
    )


@pytest.mark.parametrize("case", BROWSER_FORMS)
def test_a_browsers_form_gives_its_fields_and_files(case):
    parts, expected_fields, expected_files = BROWSER_FORMS[case]
    form = parse_form(CONTENT_TYPE, multipart(*parts), is_setup_form=True)
    assert form.fields == expected_fields
    assert as_stored(form.files) == expected_files


@pytest.mark.parametrize("case", BROWSER_FORMS)
def test_a_browsers_form_is_read_as_the_standard_library_reads_it(case):
    body = multipart(*BROWSER_FORMS[case][0])
    form = parse_form(CONTENT_TYPE, body, is_setup_form=True)
    fields, files = parse_as_mime(body)
    assert form.fields == fields
    assert as_stored(form.files) == as_stored(files)


def test_the_boundary_may_be_quoted():
    form = parse_form(b'multipart/form-data; boundary="' + BOUNDARY + b'"', WHOLE_BODY, is_setup_form=True)
    assert form.fields == {"title": "Spoilt"}


def test_bytes_that_are_not_utf_8_become_replacement_characters():
    form = parse_form(CONTENT_TYPE, multipart(field("title", "caf") + b"\xe9"), is_setup_form=True)
    assert form.fields == {"title": "caf\ufffd"}


def test_only_the_set_up_form_can_hold_files():
    assert parse_form(CONTENT_TYPE, WHOLE_BODY, is_setup_form=False).files == {}


def test_only_the_set_up_form_keeps_blank_fields():
    assert parse_form(b"", b"a=&b=1", is_setup_form=True).fields == {"a": "", "b": "1"}
    assert parse_form(b"", b"a=&b=1", is_setup_form=False).fields == {"b": "1"}


@pytest.mark.parametrize("case", MALFORMED_REQUESTS)
def test_a_malformed_body_is_refused(case):
    with pytest.raises(MalformedBodyError):
        parse_form(*MALFORMED_REQUESTS[case], is_setup_form=True)


def test_a_body_that_is_cut_anywhere_before_its_closing_boundary_ends_is_refused():
    for length in range(len(WHOLE_BODY.rstrip())):
        with pytest.raises(MalformedBodyError):
            parse_form(CONTENT_TYPE, WHOLE_BODY[:length], is_setup_form=True)


def test_a_damaged_body_is_read_or_refused_and_raises_no_other_error():
    """Which of these are refused depends on the version of python-multipart. Any other error would be status 500."""
    bodies = [
        multipart(),
        multipart(b"\r\nno headers"),
        multipart(b"Content-Disposition: form-data\r\n\r\nno name"),
        multipart(b"Content-Transfer-Encoding: base64\r\n" + field("title", "not base 64!")),
    ]
    for position in range(len(WHOLE_BODY)):
        for replacement in (b"", b"\r", b"\n", b'"', b";", b"*", b"\xff"):
            bodies.append(WHOLE_BODY[:position] + replacement + WHOLE_BODY[position + 1 :])
    for body in bodies:
        with suppress(MalformedBodyError):
            parse_form(CONTENT_TYPE, body, is_setup_form=True)


def test_the_largest_file_is_not_spooled_to_disk(monkeypatch):
    def fail(*_, **__):
        pytest.fail("a temporary file was made")

    monkeypatch.setattr(File, "flush_to_disk", fail)
    monkeypatch.setattr(tempfile, "NamedTemporaryFile", fail)
    content = b"x" * MAX_UPLOAD_BYTES
    form = parse_form(CONTENT_TYPE, multipart(file("goods", "a.csv", content)), is_setup_form=True)
    assert form.files["goods"].content == content


@pytest.mark.slow
def test_the_server_keeps_a_good_upload_and_refuses_bad_ones_with_a_message(start):
    server = start()
    body = multipart(
        file("players", "Schüler.csv", PEOPLE),
        file("goods", "the %22new%22 list.xlsx", WORKBOOK, "application/octet-stream"),
        file("rules", "", b"", "application/octet-stream"),
        field("title", "Wählt!"),
    )
    assert upload(server, body).status == 303
    page = server.get(server.organiser + "setup").text
    assert "2 people, and 2 to choose from" in page
    assert 'value="Wählt!"' in page
    assert "Zoë" in page

    for case, (content_type, malformed_body) in MALFORMED_REQUESTS.items():
        reply = upload(server, malformed_body, content_type)
        assert reply.status == 400, case
        assert reply.text == "The upload could not be read. Nothing was saved.", case
    assert server.get(server.organiser + "setup").text == page


@pytest.mark.slow
def test_an_upload_may_be_as_large_as_the_limit_and_no_larger(start):
    server = start()
    padding = MAX_UPLOAD_BYTES - len(multipart(file("goods", "a.csv", b"")))
    assert upload(server, multipart(file("goods", "a.csv", b"x" * padding))).status == 303

    too_large = {"content-type": CONTENT_TYPE, "content-length": str(MAX_UPLOAD_BYTES + 1)}
    reply = server.request("POST", server.organiser + "draft", headers=too_large)
    assert reply.status == 413
    assert "at most 5,000,000 bytes" in reply.text
    assert (
        "at most 100,000 bytes" in server.request("POST", server.organiser + "apply", headers=too_large).text
    )


@pytest.mark.parametrize("package", ["python_multipart", "fastapi", "uvicorn"])
def test_serve_says_how_to_install_a_missing_package(package, tmp_path):
    script = f"import sys; sys.modules[{package!r}] = None; from pacmarket.cli import main; main()"
    command = [sys.executable, "-c", script, "serve", tmp_path / "site", "--port", "0"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert result.returncode == 2
    assert result.stderr == (
        f"Error: serve: {package} is not installed. Install pacmarket with its extra, as in pip install '.[web]'.\n"
    )
