"""Text files, as editors and spreadsheets save them."""

import codecs
import locale
import re
from collections.abc import Generator
from pathlib import Path
from typing import TextIO

from analysis.errors import StudyError

MAX_TEXT_BYTES = 32 * 2**20
MAX_LINE_CHARACTERS = 2**20

_SNIFFED_BYTES = 2**20
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows' code pages, then those of DOS and the old Mac, which Excel still offers.
_CODE_PAGES = (
    *(f"cp{number}" for number in (1252, 1250, 1251, *range(1253, 1259), 932, 936, 949, 950, 874)),
    *("cp850", "cp866", "mac-roman"),
)


class NotTextError(StudyError):
    pass


def read_text(path: Path, what: str) -> str:
    """The file's text with \\n line ends. `what` names its role in messages."""
    return next(possible_texts(path, what))


def possible_texts(path: Path, what: str) -> Generator[str, None, None]:
    """Every way to decode the file, likeliest first. There are several if it uses a code page."""
    if not path.is_file():
        raise StudyError(f"There is no {what} at {path}. Check the path.")
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise StudyError(f"{path} is over 32 MiB, too large for a {what}. Check the path.")
    content = path.read_bytes()
    for encoding in _encodings(content):
        text = content.decode(encoding, "replace")
        if "\0" in text:
            raise _not_text(path, what)
        yield text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def read_lines(path: Path, what: str, *, in_parts: bool = False) -> Generator[str, None, None]:
    """The lines of a file of any size, each with its \\n if it has one.

    A line over the limit is refused, unless it may come `in_parts`.
    """
    with path.open("rb") as file:
        encoding = next(_encodings(file.read(_SNIFFED_BYTES)))
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARACTERS), ""), 1):
            if "\0" in line:
                # A power cut leaves the end of a file as zeros.
                if number > 1 and "\0" not in (line := line.rstrip("\0")) and _only_zeros(file):
                    yield line
                    return
                raise _not_text(path, what)
            if len(line) == MAX_LINE_CHARACTERS and not in_parts:
                raise StudyError(
                    f"Line {number} of {path} is over the limit of {MAX_LINE_CHARACTERS:,} "
                    f"characters. Check that it is a {what}, with a row for each sample."
                )
            yield line.strip("\ufeff\x1a")


def _only_zeros(file: TextIO) -> bool:
    return not any(part.strip("\0") for part in iter(lambda: file.read(_SNIFFED_BYTES), ""))


def _encodings(content: bytes) -> Generator[str, None, None]:
    if marked := [name for mark, name in _MARKS.items() if content.startswith(mark)]:
        yield marked[0]
    elif b"\0" in content[:2]:
        yield "utf-16-be" if content[0] == 0 else "utf-16-le"
    elif content.startswith(codecs.BOM_UTF8) or _decodes(content, "utf-8"):
        yield "utf-8"
    else:
        if _is_mostly_utf8(content):
            yield "utf-8"
        pages = (locale.getencoding(), *_CODE_PAGES)
        yield from (page for page in pages if _decodes(content, page))


def _is_mostly_utf8(content: bytes) -> bool:
    """Whether to read it as UTF-8 despite a stray byte. A code page seldom looks like UTF-8."""
    n_sound = len(re.sub("[\0-\x7f]+", "", content.decode("utf-8", "ignore")))
    return n_sound >= content.decode("utf-8", "replace").count("\ufffd")


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        # An excerpt may end in the middle of a character.
        codecs.getincrementaldecoder(encoding)().decode(content, len(content) != _SNIFFED_BYTES)
    except UnicodeDecodeError:
        return False
    return True


def _not_text(path: Path, what: str) -> StudyError:
    return NotTextError(f"{path} is not text, as a {what} must be. Save it as UTF-8 text or CSV.")
