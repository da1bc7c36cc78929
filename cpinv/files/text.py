"""The one place where bytes from a user's file become text."""

import codecs
import os
import re
from contextlib import suppress

from cpinv.core.errors import InputError

MEGABYTE = 1_000_000

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = "this is a binary file, or text in an unknown encoding: save it as UTF-8"
# Text seldom holds these. Left out are tabs, line ends, and 0x1D, which divides a GS1 barcode.
_CONTROLS = [chr(code) for code in (*range(9), *range(14, 26), 28, 30, 31)]
_BINARY_SHARE = 1 / 16  # of the characters. In random bytes they make up 1 in 11


def read_bytes(path: str | os.PathLike[str], limit: int) -> bytes:
    """A file's content. One of more than `limit` bytes is refused without being read."""
    too_large = InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB")
    if "\0" in os.fspath(path):
        raise InputError("no file can have this name")
    try:
        if os.path.isdir(path):
            raise InputError("this is a folder: name a file in it")
        if (size := os.stat(path).st_size) > limit:
            raise too_large
        with open(path, "rb") as file:
            # `read` takes the memory that it is asked for. A pipe has no size, so comes in pieces.
            pieces, total = [], 0
            while total <= limit and (piece := file.read(max(size - total, MEGABYTE))):
                pieces.append(piece)
                total += len(piece)
    except FileNotFoundError:
        raise InputError("there is no such file: check the name and the folder") from None
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}") from None
    if total > limit:
        raise too_large
    return b"".join(pieces)


def decode(data: bytes, other_fix: str = "") -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or cp1252.

    A few control characters stay in the text. Data in which they are common is refused as binary,
    and that message ends with `other_fix`.
    """
    try:
        text = data.decode(marked) if (marked := _marked(data)) else _unmarked(data)
    except UnicodeDecodeError:
        raise InputError(_BINARY + other_fix) from None
    if sum(text.count(char) for char in _CONTROLS if char in text) > _BINARY_SHARE * len(text):
        raise InputError(_BINARY + other_fix)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if not text or text.isspace():
        raise InputError("the file is empty")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(f"line {line} holds a zero byte: remove it, unless this is a binary file")
    return text


def is_unicode(data: bytes) -> bool:
    """False where `decode` has to assume cp1252."""
    try:
        data.decode(_marked(data) or "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _marked(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16 without one."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 3:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return encoding


def _unmarked(data: bytes) -> str:
    """UTF-8, cp1252, or UTF-8 into which a few cp1252 letters were pasted."""
    with suppress(UnicodeDecodeError):
        return data.decode()
    text = data.decode(errors="surrogateescape")
    strays = len(text) - len(data.decode(errors="ignore"))
    if 2 * strays >= len(text) - len(text.encode("ascii", "ignore")):
        return data.decode("cp1252")
    return re.sub(
        "[\udc80-\udcff]", lambda byte: bytes([ord(byte[0]) & 255]).decode("cp1252"), text
    )


def read_text(path: str | os.PathLike[str], limit: int) -> str:
    return decode(read_bytes(path, limit))
