"""From a path or a file object to bytes, and from bytes in any encoding to plain UTF-8."""

import codecs
import os
from typing import IO

import numpy as np

from depthcp._messages import Message, Wording
from depthcp._reading.raw import one_line, option, refusal

Source = str | os.PathLike[str] | IO[bytes] | IO[str]

MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# Code pages agree on digits and delimiters, so the wrong one garbles only words. Latin-1 has a
# character for the five bytes that Windows-1252 leaves out.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252", "latin_1"]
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
            cause = f"the file was opened in the wrong encoding ({one_line(error)})."
            raise ValueError(f"{cause} Pass its path, or open it in binary mode.") from None
    else:
        raise TypeError(f"source must be a path or an open file, not {type(source).__name__}.")

    if isinstance(content, str):
        # The byte-order mark makes `to_utf8` ignore `encoding`, since this text is already decoded.
        return codecs.BOM_UTF8 + content.encode("utf-8", "replace")
    return content


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """Return the text, less any byte-order mark, and Python's name for its encoding.

    A byte-order mark overrules `encoding`.
    """
    if encoding is None or data.startswith(MARKS):
        from charset_normalizer import from_bytes

        # With no sample to score, the first encoding that fits wins. The score is made for prose,
        # and takes the UTF-8 of a heading like "°C" for Windows-1252.
        match = from_bytes(
            data, steps=1, chunk_size=0, cp_isolation=_ENCODINGS, preemptive_behaviour=False
        )[0]
        return str(match).lstrip("\ufeff"), match.encoding
    try:
        return data.decode(encoding), encoding
    except LookupError:
        cause = f"{encoding!r} is not a known encoding. Try a name like "
    except UnicodeError as error:
        line = data[: getattr(error, "start", 0)].decode(encoding, "replace").count("\n") + 1
        cause = f"line {line} is not valid {encoding}. Name another encoding, as in "
    raise refusal(cause, option("encoding", "cp1252"))


def to_utf8(data: bytes, encoding: str | None, notes: list[str]) -> bytes:
    """Return the text as UTF-8 with no byte-order mark and LF or CRLF line ends."""
    if encoding is not None or not data.isascii():
        text, found = decode(data, encoding)
        is_plain = found == "utf_8" and not data.startswith(MARKS)
        data = data if is_plain else text.encode("utf-8", "replace")
        if found != encoding and not found.startswith("utf"):
            cause = "The file is not UTF-8 and was read as Windows-1252."
            advice = f"{cause} If words look wrong, name the code page, as in "
            notes.append(Message(advice, option("encoding", "cp1251"), ".", topic="encoding"))
    if b"\r" in data and _has_lone_return(data):
        # Python's csv module writes "\r\r\n" to a text-mode file on Windows.
        ending = b"\r\r\n" if b"\r\r\n" in data[:4096] else b"\r\n"
        data = data.replace(ending, b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Loggers pad with zero bytes, and DOS programs end with Ctrl-Z.
    data = data.rstrip(b"\0\x1a")
    if (position := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, position) + 1
        cause = f"line {line} holds a zero byte, so the file is damaged or is not a table."
        raise refusal(cause, " If it is text in UTF-16, pass ", option("encoding", "utf-16-le"))
    return data


def _has_lone_return(data: bytes) -> bool:
    # Leaving CRLF in place spares a copy, and this scan is several times quicker than a regex.
    letters = np.frombuffer(data, dtype=np.uint8)
    blocks = (letters[start : start + _BLOCK + 1] for start in range(0, len(data), _BLOCK))
    return any(((block[:-1] == ord("\r")) & (block[1:] != ord("\n"))).any() for block in blocks)
