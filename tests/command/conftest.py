import json
import shlex
import subprocess
import sys
from typing import NamedTuple

import pandas as pd
import pytest

from depthcp import simulate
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
