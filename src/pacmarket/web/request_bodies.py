"""Parsing the body of a web request into the fields and files of its form.

Most forms are sent URL-encoded. Only the organiser's set-up form, which uploads files, is sent as
`multipart/form-data`. The caller has already read the whole body and limited its size, so everything is parsed in
memory, and no temporary file is written.
"""

import math
from typing import NamedTuple
from urllib.parse import parse_qsl

from python_multipart import FormParser
from python_multipart.multipart import Field, File, parse_options_header

_MULTIPART = "multipart/form-data"


class MalformedBodyError(Exception):
    """A multipart body does not follow its format, or was cut short."""


class SentFile(NamedTuple):
    """A file as a browser sent it.

    Attributes:
        name: The name that the browser gave. It may be anything, so it must not be used as a path.
        content: Its bytes.
    """

    name: str
    content: bytes


class FormData(NamedTuple):
    """What a form sent, by the names of its fields. Of several entries with one name, the last is kept.

    Attributes:
        fields: The text of each field. Bytes that are not UTF-8 become replacement characters.
        files: The file of each field in which one was chosen.
    """

    fields: dict[str, str]
    files: dict[str, SentFile]


def parse_form(content_type: bytes, body: bytes, *, is_setup_form: bool) -> FormData:
    """Return the form that a request's body holds.

    Args:
        content_type: The request's Content-Type header.
        body: The whole body.
        is_setup_form: Whether this is the organiser's set-up form. Only that one may hold files. Its blank fields are
            kept too, since emptying a field removes a file that was pasted into it.

    Raises:
        MalformedBodyError: The set-up form's body is said to be multipart, and cannot be read as that.
    """
    if is_setup_form and content_type.startswith(_MULTIPART.encode()):
        return _parse_multipart(content_type, body)
    return FormData(dict(parse_qsl(_decode(body), keep_blank_values=is_setup_form)), {})


def _parse_multipart(content_type: bytes, body: bytes) -> FormData:
    """Return the fields and files of a multipart body, or raise `MalformedBodyError`."""
    form = FormData({}, {})
    is_complete = False

    def add_field(field: Field) -> None:
        form.fields[_decode(field.field_name)] = _decode(field.value)

    def add_file(file: File) -> None:
        field_name = _decode(file.field_name)
        file_name = _decode(file.file_name).strip()
        file.file_object.seek(0)
        content = file.file_object.read()
        if file_name:
            form.files[field_name] = SentFile(file_name, content)
        else:
            # This is how a browser sends a field in which no file was chosen.
            form.fields[field_name] = _decode(content)

    def mark_complete() -> None:
        nonlocal is_complete
        is_complete = True

    try:
        _, parameters = parse_options_header(content_type)
        parser = FormParser(
            _MULTIPART,
            on_field=add_field,
            on_file=add_file,
            on_end=mark_complete,
            boundary=parameters.get(b"boundary") or None,
            # By default the parser moves a large file to a temporary one on disk.
            config={"MAX_MEMORY_FILE_SIZE": math.inf},
        )
        parser.write(body)
        parser.finalize()
    except ValueError as error:  # All the parser's errors are kinds of this.
        raise MalformedBodyError(str(error)) from error
    # The parser does not complain of a body that simply stops, and would lose its last part.
    if not is_complete:
        raise MalformedBodyError("The closing boundary is missing.")
    return form


def _decode(data: bytes | None) -> str:
    """Return bytes as text, in the encoding of the pages. None counts as empty."""
    return (data or b"").decode(errors="replace")
