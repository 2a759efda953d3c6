"""From a path or a file object to bytes, and from bytes in any encoding to plain UTF-8."""

import codecs
import os
from typing import IO

import numpy as np

from depthcp._messages import Message, Wording
from depthcp._reading.raw import one_line, option, refusal

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

# UTF-32 comes first because its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BLOCK = 2**16


def load(source: Source) -> bytes:
    """Return the whole content."""
    content: bytes | str
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)
        try:
            with open(path, "rb") as file:
                content = file.read()
        except OSError as error:
            # The command puts the file's name before every message.
            failure = Wording(f"cannot read {path!r}", "cannot be read")
            raise type(error)(Message(failure, f": {error.strerror or error}.")) from None
    elif hasattr(source, "read"):
        try:
            content = source.read()
        except UnicodeError as error:
            raise ValueError(
                f"the file was opened in the wrong encoding ({one_line(error)}). "
                "Pass its path, or open it in binary mode."
            ) from None
    else:
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}.")

    if isinstance(content, str):
        # The byte-order mark makes `to_utf8` ignore `encoding`, since this text is already decoded.
        return codecs.BOM_UTF8 + content.encode("utf-8", "replace")
    return content


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return the text as UTF-8 with no byte-order mark and LF or CRLF line ends."""
    if (encoding := encoding_of(data, encoding)) is not None:
        data = _decode(data, encoding).lstrip("\ufeff").encode("utf-8", "replace")
    elif not data.isascii():
        data = _decode_unknown(data, notes).encode()
    if b"\r" in data and _has_lone_return(data):
        # Python's csv module writes "\r\r\n" to a text-mode file on Windows.
        ending = b"\r\r\n" if b"\r\r\n" in data[:4096] else b"\r\n"
        data = data.replace(ending, b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Loggers pad with zero bytes, and DOS programs end with Ctrl-Z.
    data = data.rstrip(b"\0\x1a")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        raise refusal(
            f"line {line} holds a zero byte, so the file is damaged or is not CSV, a workbook, "
            "Parquet or npy. If it is text, name its encoding, as in ",
            option("encoding", "utf-16-le"),
        )
    return data


def _has_lone_return(data: bytes) -> bool:
    # Leaving CRLF in place spares a copy, and this scan is several times quicker than a regex.
    letters = np.frombuffer(data, dtype=np.uint8)
    blocks = (letters[start : start + _BLOCK + 1] for start in range(0, len(data), _BLOCK))
    return any(((block[:-1] == ord("\r")) & (block[1:] != ord("\n"))).any() for block in blocks)


def encoding_of(data: bytes, given: str | None) -> str | None:
    """Name the encoding by the byte-order mark, else as given, else by the zeros of UTF-16."""
    if named := next((name for mark, name in _MARKS if data.startswith(mark)), given):
        return named
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 > len(head) and min(even, odd) * 20 < len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise refusal(
            f"{encoding!r} is not a known encoding. Try a name like ",
            option("encoding", "cp1252"),
        ) from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise refusal(
            f"line {line} is not valid {encoding}. Save the file again, or name another "
            "encoding, as in ",
            option("encoding", "cp1252"),
        ) from None


def _decode_unknown(data: bytes, notes: list[str]) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError:
        # Code pages agree on digits and delimiters, so a wrong guess garbles only the names.
        cause = "The file is not UTF-8 and was read as Windows-1252."
        advice = f"{cause} If names look wrong, name the code page, as in "
        notes.append(Message(advice, option("encoding", "cp1251"), ".", topic="encoding"))
    try:
        return data.decode("cp1252")
    except UnicodeDecodeError:
        return data.decode("latin-1")
