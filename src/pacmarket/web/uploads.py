"""The files that an organiser gives the web server, as they are held in memory and in its database."""

from pathlib import Path
from typing import NamedTuple

from pacmarket.io.disk import file_names

# The files that describe the market. Each is also a flag of `pacmarket allocate`, as in `--players`.
MARKET_FILE_KINDS = ("players", "goods", "rules", "pools")
# A questionnaire has at most one file of each kind. "answers" are answers that were collected elsewhere.
FILE_KINDS = (*MARKET_FILE_KINDS, "answers")


class Upload(NamedTuple):
    """One of the organiser's files.

    Attributes:
        name: Its kind with its suffix, such as "players.xlsx".
        content: Its bytes, unchanged.
    """

    name: str
    content: bytes

    @staticmethod
    def from_file(kind: str, original_name: str, content: bytes) -> "Upload":
        """Return a file under a name that is safe to write to disk and to offer for download.

        Of the original name only the suffix is kept, since it says how to read the file. A suffix that is missing,
        or is not made of ASCII letters and digits, becomes ".csv".
        """
        suffix = Path(original_name).suffix.lower()
        if not suffix[1:].isalnum() or not suffix.isascii():
            suffix = ".csv"
        return Upload(file_names([kind], suffix)[0], content)

    @property
    def text(self) -> str | None:
        """The content as text that the organiser can edit on the page, or None if it is binary or not UTF-8."""
        if b"\0" in self.content:
            return None
        try:
            return self.content.decode("utf-8-sig")
        except UnicodeDecodeError:
            return None
