import functools
import io
import json
import shlex
import subprocess
import sys
from typing import NamedTuple

import pandas as pd
import pytest

from depthcp import Monitor, simulate
from depthcp._cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def failure(self):
        """The one line of a run that failed."""
        assert self.status != 0
        assert not self.out
        (line,) = self.err.splitlines()
        assert "itself failed" not in line
        return line


@pytest.fixture
def frame(tmp_path, monkeypatch):
    """What series.csv holds, in an otherwise empty working folder. It changes at row 100."""
    monkeypatch.chdir(tmp_path)
    data = simulate.series(200, 3, variances=[1, 400]).data.round(6)
    frame = pd.DataFrame(data, pd.date_range("2020-01-01", periods=200, name="date"), list("abc"))
    frame.to_csv("series.csv")
    return frame


@pytest.fixture
def run(frame, capsys):
    def run(line):
        return Run(main(shlex.split(line)), *capsys.readouterr())

    return run


@pytest.fixture
def spawn(frame):
    def spawn(line, **options):
        command = [sys.executable, "-m", "depthcp", *shlex.split(line)]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        done = subprocess.run(command, text=True, timeout=120, **options)
        return Run(done.returncode, done.stdout, done.stderr)

    return spawn


@pytest.fixture
def taken(monkeypatch):
    """The frames that monitors learn from or accept, as a function that joins them."""
    frames = []

    def record(method):
        @functools.wraps(method)
        def recorded(monitor, rows, **options):
            result = method(monitor, rows, **options)
            frames.append(rows)
            return result

        recorded.__kwdefaults__ = method.__kwdefaults__
        monkeypatch.setattr(Monitor, method.__name__, recorded)

    record(Monitor.__init__)
    record(Monitor.update)
    return lambda: pd.concat(frames)


@pytest.fixture
def pipe(run, monkeypatch):
    """Run a command with these lines on its standard input."""

    def pipe(line, *lines):
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO("".join(lines).encode())))
        return run(line)

    return pipe
