"""Run the code in the README and the manual, each page in a folder of its own."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

import depthcp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, flags=re.DOTALL | re.MULTILINE)


def commands(page):
    """Set-up commands are left to .ci/run."""
    return [b for b in blocks(page, "sh") if not re.search(r"^(make|pip) ", b, re.MULTILINE)]


def pages(keep):
    return pytest.mark.parametrize("page", [*filter(keep, PAGES)], ids=lambda page: page.name)


def write_series():
    data = depthcp.simulate.series(600, 3, variances=[1, 9]).data
    dates = pd.date_range("2020-01-01", periods=600, name="date")
    pd.DataFrame(data, dates, ["a", "b", "c"]).to_csv("series.csv")


def outputs(page):
    """For each output that a page shows, all that the code above it prints, and what is shown."""
    code = 'print(end="\\f")\n'.join(blocks(page, "python"))
    Path("page.py").write_text(code, encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    kinds = re.findall(r"^```(python|output)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    above = [
        kinds[:place].count("python") - 1 for place, own in enumerate(kinds) if own == "output"
    ]
    printed = done.stdout.split("\f")
    return list(zip([printed[place] for place in above], blocks(page, "output"), strict=True))


@pytest.fixture(autouse=True)
def _folder_with_a_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_series()
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts"), prepend=os.pathsep)


@pages(lambda page: blocks(page, "python"))
def test_python(page):
    for printed, shown in outputs(page):
        assert shown == printed


@pages(commands)
def test_commands(page):
    done = subprocess.run(["sh", "-ec", "".join(commands(page))], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pages(None)
def test_links(page):
    targets = re.findall(r"\]\(([^)#:]+)(?:#[^)]*)?\)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_lists_the_public_names():
    text = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8")
    listed = re.findall(r"^   (\w+)$", text, flags=re.MULTILINE)
    assert sorted([*listed, "__version__"]) == sorted(depthcp.__all__)


def test_the_changelog_starts_with_this_version():
    text = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.findall(r"^## (\d.*)", text, flags=re.MULTILINE)[0] == depthcp.__version__
