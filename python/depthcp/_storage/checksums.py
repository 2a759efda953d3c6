"""What the state of `depthcp watch` holds in place of a log's text, to know that text again."""

import hashlib
import math
import struct
import zlib
from collections.abc import Sequence

# A row's key is two checksums of so many hexadecimal digits: of its time, and of its values.
HALF = 8
_SINGLE_MAX = 3e38


def checksum(content: bytes | str) -> str:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.blake2b(data, digest_size=8).hexdigest()


def row_key(time: float, values: Sequence[float], line: str = "") -> str:
    """It is the same in any format, since values count to single precision.

    A line that has no values is known by its text.
    """
    singles = (value + 0.0 if abs(value) < _SINGLE_MAX else math.inf for value in values)
    content = struct.pack(f"<{len(values)}f", *singles) or line.encode(errors="replace")
    return f"{zlib.crc32(struct.pack('<d', time)):08x}{zlib.crc32(content):08x}"
