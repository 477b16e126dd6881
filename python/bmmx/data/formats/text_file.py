"""The text of a file, in whichever encoding it was saved."""

import codecs
import os
import re
from pathlib import Path

from bmmx.errors import DataError
from bmmx.memory import require_memory

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


class NotUnicode(DataError):
    """The bytes are not in the encoding that was given, or by default in UTF-8."""


def read_text(path: str | os.PathLike[str], encoding: str | None) -> str:
    """The file's text, with "\\n" between lines. A code page is never guessed."""
    file = Path(path)
    require_memory(5 * file.stat().st_size, f"Reading {file.name}", "Use a part of the file.")
    raw = file.read_bytes()
    if encoding is not None:
        try:
            "a".encode(encoding)
        except (LookupError, ValueError):
            raise ValueError(
                f'encoding="{encoding}" is not known. Common ones are utf-8, cp1252 and mac_roman.'
            ) from None
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    chosen = marked or encoding or _unmarked_utf16(raw) or "utf-8"
    try:
        text = raw.decode(chosen)
    except UnicodeDecodeError as error:
        if b"\0" in raw and not (marked or encoding):
            raise _not_text(file) from None
        raise _wrong_encoding(file, raw, error.start, chosen) from None
    if "\0" in text:
        raise _not_text(file)
    # Old Windows programs end a file with Ctrl-Z.
    text = text.lstrip("\ufeff").removesuffix("\x1a").replace("\xa0", " ")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_utf16(raw: bytes) -> str | None:
    """Digits and punctuation in UTF-16 have a zero in every other byte."""
    even, odd = raw[0:4096:2].count(0), raw[1:4096:2].count(0)
    if max(even, odd) < max(1, min(len(raw), 4096) / 8) or min(even, odd) > max(even, odd) / 8:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def _not_text(file: Path) -> DataError:
    return DataError(f"{file.name} is not a text file. Check its name and its extension.")


def _wrong_encoding(file: Path, raw: bytes, offset: int, encoding: str) -> DataError:
    before = raw[:offset].decode(encoding, errors="replace")
    line = len(re.findall(r"\r\n|\r|\n", before)) + 1
    return NotUnicode(
        f"{file.name}, line {line}: the text after {before[-20:]!r} is not {encoding.upper()}. "
        'Name the code page: encoding="cp1252" for Western European Windows, encoding="cp1250" '
        'for Central European, encoding="mac_roman" for an old Mac. Or save the file as UTF-8.'
    )
