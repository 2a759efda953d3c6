"""The monitor's rows a second beside other online detectors, and its memory."""

import subprocess
import sys

import numpy as np
import pytest

import depthcp
from benches.monitor.peers import PEERS

MEMORY = """
import numpy as np, depthcp
random = np.random.default_rng(0)
monitor = depthcp.Monitor(random.normal(size=(1000, 5)))
for block in range(1, 1001):
    monitor.update(random.normal(size=(10_000, 5)))
    if block in (100, 1000):
        print(int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6)
"""


def test_rows_a_second(race, report):
    from river.drift import ADWIN

    data = np.random.default_rng(0).normal(size=(201_000, 5))
    monitor = depthcp.Monitor(data[:1000])
    few = data[:10_000]

    def default_adwin(*streams):
        for stream in streams:
            detector = ADWIN()
            for value in stream.tolist():
                detector.update(value)

    peers = {
        name: lambda peer=peer: peer.alarms(peer.thresholds[1], few, 0)
        for name, peer in PEERS.items()
    }
    peers["default ADWIN (river)"] = lambda: default_adwin(np.square(few).sum(axis=1))
    peers["default ADWIN (river) on each column"] = lambda: default_adwin(*np.square(few).T)
    blocks, singly, *others = race(
        lambda: [monitor.update(block) for block in np.split(data[1000:], 20)],
        lambda: [monitor.update(row) for row in few],
        *peers.values(),
    )
    rate = 200_000 / blocks
    report.figure("`Monitor`, rows a second", "in blocks of 10,000", rate)
    report.figure("`Monitor`, rows a second", "one at a time", len(few) / singly)
    for name, seconds in zip(peers, others, strict=True):
        theirs = len(few) / seconds
        report.figure(
            f"`Monitor` in blocks / {name}", f"{theirs:,.0f} rows a second", rate / theirs
        )


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory(report):
    early, late = map(float, subprocess.check_output([sys.executable, "-c", MEMORY]).split())
    work = "`Monitor`, peak MB after ten million rows / after one million"
    report.figure(work, f"{late:.1f} / {early:.1f}", late / early, high=1.02)
