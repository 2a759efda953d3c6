"""Ctrl-C at the start, and control characters in the CSV output."""

import csv
import io
import subprocess
import sys

import pandas as pd
import pytest

from depthcp._cli.spreadsheet import as_csv

# Sends Ctrl-C as a module starts to load, and hides it as a compiled module may.
INTERRUPTED = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("could not load") from None
sys.meta_path.insert(0, Finder())
runpy.run_module("depthcp", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["argparse", "numpy", "depthcp._core", "pandas"])
def test_ctrl_c_at_the_start_is_one_line(frame, module):
    command = [sys.executable, "-c", INTERRUPTED.format(module=module), "detect", "series.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "depthcp: interrupted.\n")


@pytest.mark.parametrize("mark", [*"\r\n\t;,\v\f\x1e\x85\u2028", "\r\n", '"\r'])
def test_no_character_in_a_key_starts_a_new_cell(mark):
    key = f"a{mark}=1+1"
    text = as_csv(pd.DataFrame({"series": [key], "position": [3]}))
    assert text.startswith('series,position\n"a')
    assert list(csv.reader(io.StringIO(text, newline="")))[1:] == [[key, "3"]]


@pytest.mark.parametrize("mark", "\r\t\x01\x1b\u200b\ufeff")
def test_a_formula_behind_an_invisible_character_is_text(mark):
    text = as_csv(pd.DataFrame({"series": [f"{mark}=1+1"], "position": [3]}))
    assert list(csv.reader(io.StringIO(text, newline="")))[1][0] == f"'{mark}=1+1"


def test_a_group_with_a_carriage_return_stays_one_cell(run, frame):
    frame.assign(site="a\r=1+1").to_parquet("long.parquet")
    text = run("kw-pelt long.parquet --by site --format csv").out
    assert {row["series"] for row in csv.DictReader(io.StringIO(text, newline=""))} == {"a\r=1+1"}


@pytest.mark.parametrize("output", ["", "--output /dev/stdout"])
def test_no_terminal_code_goes_down_a_pipe(spawn, frame, output):
    frame[["a"]].rename(columns={"a": "a\x1b[2J\x9b\x07"}).to_csv("named.csv")
    done = spawn(f"detect named.csv --format csv {output}")
    assert r"a\x1b[2J\x9b\x07" in done.out
    assert (done.out + done.err).replace("\n", "").isprintable()


def test_a_file_keeps_the_exact_name(run, frame, tmp_path):
    frame[["a"]].rename(columns={"a": "a\x1b"}).to_csv("named.csv")
    assert run("detect named.csv --output changes.csv").status == 0
    assert pd.read_csv(tmp_path / "changes.csv")["columns"][0] == "a\x1b"
