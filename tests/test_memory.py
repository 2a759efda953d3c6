"""Too little memory is an error, and never the end of the process."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import depthcp

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")

# The limit is set once the data exists and the threads run, in MB beyond what is in use.
SETUP = """
import resource, sys, numpy as np, depthcp
depthcp.detect(np.random.default_rng(0).normal(size=(5000, 2)))
def limit(megabytes):
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + megabytes * 2**20, resource.RLIM_INFINITY))
noise = lambda *shape: np.random.default_rng(0).standard_normal(shape)
"""
# Memory that the allocator holds in reserve would hide the limit from all but huge series.
NO_RESERVE = {"MIMALLOC_ARENA_RESERVE": "32MiB"}


def python(code, **environment):
    command = [sys.executable, "-c", SETUP + code]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_twelve_million_rows_in_two_gigabytes():
    code = """
x = noise(12_000_000, 5)
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
try:
    depthcp.detect(x, threads=2)
except MemoryError as error:
    print(error)
"""
    assert python(code)[:3] == ["out", "of", "memory:"]


@pytest.mark.parametrize(
    ("data", "call"),
    [
        ("noise(1_500_000, 3) * np.repeat([1, 2], 750_000)[:, None]", "detect(x, 'mahalanobis')"),
        (
            "np.where(noise(10**6, 2) > 2, np.nan, noise(10**6, 2).cumsum(0))",
            "detect(x, 'mahalanobis', missing='mask')",
        ),
        ("noise(3_000_000)", "kw_pelt(x)"),
    ],
    ids=["plain", "masked walk", "one column"],
)
@pytest.mark.parametrize("first", [20, 25, 30, 35])
def test_every_limit_gives_a_result_or_an_error(data, call, first):
    code = f"""
x = {data}
for megabytes in range({first}, 2000, 20):
    limit(megabytes)
    try:
        depthcp.{call}
    except MemoryError:
        print("error")
    else:
        print("result")
        break
"""
    outcomes = python(code, **NO_RESERVE)
    assert (outcomes[0], outcomes[-1]) == ("error", "result")


def test_only_the_large_series_of_a_batch_fails():
    code = """
batch = [noise(300, 2), noise(4_000_000, 3), noise(400, 2)]
limit(200)
print(*(type(x).__name__ for x in depthcp.detect_many(batch, errors="collect")))
try:
    depthcp.detect_many(batch)
except MemoryError as error:
    print(error)
"""
    expected = ["Detection", "MemoryError", "Detection", "series", "1:", "out"]
    assert python(code, **NO_RESERVE)[:6] == expected


def test_the_command_says_so_in_one_line(tmp_path):
    np.save(tmp_path / "long.npy", np.random.default_rng(0).standard_normal((4_000_000, 3)))
    code = f"""
import contextlib, depthcp._cli.job
limit(450)
with contextlib.redirect_stderr(sys.stdout):
    print(depthcp._cli.main(["detect", {str(tmp_path / "long.npy")!r}]))
"""
    words = python(code, **NO_RESERVE)
    assert words.count("depthcp:") == 1
    assert "out of memory" in " ".join(words)
    assert words[-1] == "1"


def test_tied_constant_and_sorted_series_fit_under_a_cap():
    command = [sys.executable, "-m", "benches.degenerate", "65536", "100000", "--gigabytes", "4"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert done.returncode == 0, done.stderr
    assert all("MCD" in line for line in done.stdout.splitlines() if "refused" in line)
    assert "Monitor, stuck, 100,000 x 2: returned" in done.stdout


@pytest.mark.parametrize(
    ("membership", "file"),
    [
        ("0::/pod/job", "pod/memory.max"),
        ("0::/as/the/host/sees/it", "memory.max"),
        ("5:cpu:/other\n4:memory:/job", "memory/job/memory.limit_in_bytes"),
    ],
)
def test_a_containers_limit_counts(tmp_path, monkeypatch, membership, file):
    files = {"membership": membership, "pod/job/memory.max": "max\n", file: "500000000\n"}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr("depthcp._input.memory._MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr("depthcp._input.memory._GROUPS", tmp_path)
    with pytest.raises(ValueError, match=r"needs about 0\.6 GB .* may use 0\.5 GB"):
        depthcp.detect(np.broadcast_to(0.0, (10**7, 1)))
    assert depthcp.detect(np.zeros(2 * 10**6)).n_rows == 2 * 10**6
