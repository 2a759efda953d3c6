"""Errors and notes that hold their options as data, for Python and the command each to spell."""

from __future__ import annotations

import shlex
from dataclasses import dataclass, field
from typing import Literal

Topic = Literal["dependence", "encoding", "missing"]


@dataclass(frozen=True)
class Option:
    """A keyword, alone or with a value. A tuple is a list of names.

    With `with_flag`, Python's spelling is followed by the command's, in brackets.
    """

    name: str
    value: str | float | tuple[str, ...] | None = None
    with_flag: bool = field(default=False, kw_only=True)

    @property
    def python(self) -> str:
        keyword = self.name if self.value is None else f"{self.name}={_literal(self.value)}"
        return f"{keyword} ({self.command})" if self.with_flag else keyword

    @property
    def command(self) -> str:
        if self.value is None or self.value is True:
            return flag(self.name)
        if isinstance(self.value, int | float):
            return f"{flag(self.name)} {self.value}"
        text = self.value if isinstance(self.value, str) else ",".join(self.value)
        # After a space, a value that begins with a dash would be taken for a flag.
        gap = "=" if text.startswith("-") else " "
        return f"{flag(self.name)}{gap}{_shell_word(text)}"


@dataclass(frozen=True)
class Wording:
    """Words that differ between Python and the command, where no `Option` will do."""

    python: str
    command: str


class Excerpt(str):
    """A piece that quotes what a file holds beside the chosen data. Reports leave it out."""


class Message(str):
    """Text in Python's spelling, which keeps its pieces so that the command can spell them too.

    Give it to a plain exception, or use it as a note. To extend one, make it a piece of another:
    `+` and f-strings give a plain `str`, which has only Python's spelling.

    Examples
    --------
    >>> error = ValueError(Message("a row is empty. Pass ", Option("missing", "drop"), "."))
    >>> print(error)
    a row is empty. Pass missing="drop".
    >>> print(for_command(message_of(error)))
    a row is empty. Pass --missing drop.
    """

    pieces: tuple[Piece, ...]
    topic: Topic | None
    """Marks a note that other code must be able to pick out."""

    def __new__(cls, *pieces: Piece, topic: Topic | None = None) -> Message:
        texts = (piece if isinstance(piece, str) else piece.python for piece in pieces)
        message = super().__new__(cls, "".join(texts))
        message.pieces = pieces
        message.topic = topic
        return message


Piece = str | Option | Wording


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def for_command(piece: Piece) -> str:
    """The command's spelling. Plain text is the same in both."""
    if isinstance(piece, Message):
        return "".join(map(for_command, piece.pieces))
    return piece if isinstance(piece, str) else piece.command


def without_excerpts(note: str) -> str:
    if not isinstance(note, Message):
        return note
    return Message(*(piece for piece in note.pieces if not isinstance(piece, Excerpt)))


def message_of(error: BaseException) -> str:
    """The error's `Message` if it was raised with one, or else its text."""
    if len(error.args) == 1 and isinstance(error.args[0], Message):
        return error.args[0]
    return str(error)


def is_about(note: str, topic: Topic) -> bool:
    return isinstance(note, Message) and note.topic == topic


def _literal(value: str | float | tuple[str, ...]) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_literal, value))}]"
    return f'"{value}"' if isinstance(value, str) else str(value)


def _shell_word(text: str) -> str:
    if set(text) & set('"$`\\!'):
        return shlex.quote(text)
    is_word = text.replace("_", "").replace("-", "").isalnum() and text[0] != "-"
    return text if is_word else f'"{text}"'
