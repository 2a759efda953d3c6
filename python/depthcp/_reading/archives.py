"""Unpack gzip and zip files, within a limit on their size."""

import gzip
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from depthcp._messages import Excerpt, Message
from depthcp._reading.raw import NotDamagedError, listing, one_line, option

# Tables of readings pack to between a half and a twentieth of their size, and deflate can reach a
# thousandth. So a file may unpack to 100 times its size, and any file to 256 MiB.
_MAX_RATIO = 100
_ALWAYS_ALLOWED = 2**28
# Enough for a workbook in a zip in a gzip. An archive can be made to hold itself.
_MAX_DEPTH = 3
_BLOCK = 2**24
_GZIP = b"\x1f\x8b"
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_HIDDEN = re.compile(r"(^|/)(\.[^/.]|__MACOSX/|~\$)|/$")
_DOCUMENT = re.compile(
    r"(^|/)(read.?me|licen[cs]e|copying|meta.?data)[^/]*$|\.(pdf|md|html?|json|xml|docx?|png|jpe?g)$",
    re.IGNORECASE,
)


def unpack(data: bytes, sheet: str | None, notes: list[str]) -> tuple[bytes, str, str | None]:
    """Take off any layers of gzip and zip, down to a table or a workbook.

    Return that, the kind of workbook or "", and `sheet` unless it has chosen a file in a zip.
    """
    limit = max(_ALWAYS_ALLOWED, _MAX_RATIO * len(data))
    for _ in range(_MAX_DEPTH + 1):
        if data.startswith(_GZIP):
            with _reported("the gzip file"), gzip.open(io.BytesIO(data)) as file:
                data = _read(file, limit)
        elif data.startswith(_ZIP):
            with (
                _reported("the zip, xlsx or ods file"),
                zipfile.ZipFile(io.BytesIO(data)) as zipped,
            ):
                if kind := _workbook_kind(zipped):
                    _check_size(sum(part.file_size for part in zipped.infolist()), limit)
                    return data, kind, sheet
                name = _choose(zipped.namelist(), sheet)
                sheet = None if sheet == name else sheet
                notes.append(Message("The file", Excerpt(f" {name!r}"), " in the zip was read."))
                _check_size(zipped.getinfo(name).file_size, limit)
                with zipped.open(name) as member:
                    data = _read(member, limit)
        else:
            return data, "xls" if data.startswith(b"\xd0\xcf\x11\xe0") else "", sheet
    raise ValueError("the file is archives within archives. Unpack it first.")


@contextmanager
def _reported(subject: str) -> Iterator[None]:
    try:
        yield
    except (MemoryError, NotDamagedError):
        raise
    # A password, or a method of packing that Python lacks.
    except RuntimeError as error:
        cause = "it has a password" if "password" in str(error) else one_line(error)
        raise ValueError(f"{subject} cannot be opened ({cause}). Unpack it first.") from None
    # Each method of packing has its own class of error for damage.
    except Exception as error:
        raise ValueError(f"{subject} is damaged ({one_line(error)}).") from None


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise NotDamagedError(
            f"the file unpacks to more than {limit >> 20:,} MiB, the limit for one of its size. "
            "If it is a table, unpack it or save it as CSV."
        )


def _read(file: IO[bytes] | gzip.GzipFile, limit: int) -> bytes:
    content = io.BytesIO()
    while block := file.read(_BLOCK):
        content.write(block)
        _check_size(content.tell(), limit)
    return content.getvalue()


def _workbook_kind(zipped: zipfile.ZipFile) -> str | None:
    names = set(zipped.namelist())
    if "[Content_Types].xml" in names:
        return "xlsx"
    return "ods" if {"content.xml", "META-INF/manifest.xml"} <= names else None


def _choose(names: list[str], sheet: str | None) -> str:
    if sheet in names:
        return str(sheet)
    tables = [name for name in names if not _HIDDEN.search(name) and not _DOCUMENT.search(name)]
    # Beside a table, JSON describes it.
    tables = tables or [
        name for name in names if name.endswith(".json") and not _HIDDEN.search(name)
    ]
    if not tables:
        others = f", only {listing(names)}" if names else ""
        raise NotDamagedError(f"the zip holds no table{others}.")
    if len(tables) > 1:
        cause = f"the zip holds several files: {listing(tables)}. Choose one, as in "
        raise NotDamagedError(Message(cause, option("sheet", tables[0]), "."))
    return tables[0]
