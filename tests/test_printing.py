"""Nothing that is printed passes on a terminal's codes from a name, a key or a label."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest

import depthcp

CODES = "\x1b[2J\x9b\r\x07"
NAMES = [f"{name}{CODES}" for name in "ab"]


def frame():
    data = depthcp.simulate.series(400, 2, variances=[1, 100]).data
    data[100:, 0] += 80
    return pd.DataFrame(data, [f"lot {row}{CODES}" for row in range(400)], NAMES)


def assert_escaped(*texts):
    assert not re.search(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "".join(texts))
    assert r"\x1b[2J" in "".join(texts)


def test_a_result_and_each_of_its_parts():
    result = depthcp.detect(frame())
    assert_escaped(str(result), repr(result), *result.notes)
    for parts in (result.events, result.changes, result.level_changes, result.adjustments):
        assert_escaped(*map(str, parts), *map(repr, parts))
    assert_escaped(*result.to_frame("events")["description"])
    assert list(result.columns) == NAMES
    assert depthcp.from_json(result.to_json()).labels[0].endswith(CODES)


@pytest.mark.filterwarnings("ignore:.*autocorrelated")
def test_batches_and_comparisons():
    assert_escaped(str(depthcp.detect_many(dict.fromkeys(NAMES, frame()))))
    groups = frame().assign(site=np.repeat(NAMES, 200))
    assert_escaped(str(depthcp.compare_groups(groups, "site")))


def test_a_monitor_its_warning_and_its_alarms():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        monitor = depthcp.Monitor(frame())
    assert_escaped(*(str(own.message) for own in caught))
    assert_escaped(repr(monitor), *monitor.notes)
    assert_escaped(*map(str, monitor.update(100 * frame()[300:])))


@pytest.mark.parametrize("options", [{}, {"transform": "log-returns", "missing": "drop"}])
def test_an_error_that_names_a_row(options):
    data = frame()
    data.iloc[7, 0] = np.nan
    with pytest.raises(ValueError, match="lot") as caught:
        depthcp.detect(data, **options)
    assert_escaped(str(caught.value))
