"""One message, spelled for Python and for the command."""

import io
import pickle
import re

import numpy as np
import pytest

import depthcp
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
    error = ValueError(Message("Pass ", Option("missing", "drop"), topic="encoding"))
    message = message_of(pickle.loads(pickle.dumps(error)))
    assert for_command(message) == "Pass --missing drop"
    assert is_about(message, "encoding")


def test_users_get_plain_exceptions_and_plain_notes():
    data = np.r_[np.nan, np.arange(50) % 7]
    with pytest.raises(ValueError, match=r'series 0: .* Pass missing="mask"') as caught:
        depthcp.detect_many([data])
    assert caught.type is ValueError
    result = depthcp.detect(data, missing="drop")
    frame = depthcp.read_table(io.StringIO("on\n0\n1\n1\n0\n"))
    assert type(result.notes[0]) is type(frame.attrs["notes"][0]) is str


@pytest.mark.parametrize(
    ("call", "python", "command"),
    [
        (
            lambda: depthcp.kw_pelt(np.arange(6), n_changes=3, min_size=2),
            "n_changes=3 does not fit: 6 rows hold at most 2 changes with min_size=2.",
            "--n-changes 3 does not fit: 6 rows hold at most 2 changes with --min-size 2.",
        ),
        (
            lambda: depthcp.kw_pelt(np.zeros((4_000_000, 5))),
            "one hour. Use depth=Spatial(reference_size=1000)",
            "one hour. Use --depth spatial --reference-size 1000",
        ),
        (
            lambda: depthcp.kw_pelt(np.eye(1001), depthcp.Spatial("moment")),
            'Spatial("moment") takes at most 1000 columns',
            "--standardize moment takes at most 1000 columns",
        ),
    ],
)
def test_a_refusal_of_the_core_is_its_cause_and_then_its_remedy(call, python, command):
    with pytest.raises(ValueError, match=re.escape(python)) as caught:
        call()
    assert command in for_command(message_of(caught.value))
