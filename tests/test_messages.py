"""One message, spelled for Python and for the command."""

import io
import pickle

import numpy as np
import pytest

import depthcp
from depthcp import _refusals
from depthcp._messages import Message, Option, for_command, is_about, message_of


@pytest.mark.parametrize(
    ("option", "python", "command"),
    [
        (Option("min_size"), "min_size", "--min-size"),
        (Option("header", 0), "header=0", "--header 0"),
        (Option("header", 1), "header=1", "--header 1"),
        (Option("correlation", True), "correlation=True", "--correlation"),
        (Option("missing", "drop"), 'missing="drop"', "--missing drop"),
        (Option("exclude", ("-x",)), 'exclude=["-x"]', '--exclude="-x"'),
        (Option("decimal", ",", with_flag=True), 'decimal="," (--decimal ",")', '--decimal ","'),
    ],
)
def test_spellings(option, python, command):
    message = Message("column 'min_size': ", Message("pass ", option))
    assert message == f"column 'min_size': pass {python}"
    assert for_command(message) == f"column 'min_size': pass {command}"


def test_pickling_keeps_the_pieces_and_the_topic():
    error = ValueError(Message("Pass ", Option("missing", "drop"), topic="dropped"))
    message = message_of(pickle.loads(pickle.dumps(error)))
    assert for_command(message) == "Pass --missing drop"
    assert is_about(message, "dropped")


def test_users_get_plain_exceptions_and_plain_notes():
    data = np.r_[np.nan, np.arange(50) % 7]
    with pytest.raises(ValueError, match=r'series 0: .* Pass missing="drop"') as caught:
        depthcp.detect_many([data])
    assert caught.type is ValueError
    result = depthcp.detect(data, missing="drop")
    frame = depthcp.read_table(io.StringIO("on\n0\n1\n1\n0\n"))
    assert type(result.notes[0]) is type(frame.attrs["notes"][0]) is str


@pytest.mark.parametrize(
    ("remedy", "python", "command"),
    [
        ("use_subsample", "depth=Spatial(reference_size=1000)", "spatial --reference-size 1000"),
        ("raise_support", "Raise MCD(support=...) or", "Use --depth spatial."),
    ],
)
def test_a_refusal_is_its_cause_and_then_its_remedy(remedy, python, command):
    message = _refusals.message([("n_changes", 3), " is too many."], remedy)
    assert message.startswith("n_changes=3 is too many. ")
    assert for_command(message).startswith("--n-changes 3 is too many. ")
    assert python in message
    assert command in for_command(message)
