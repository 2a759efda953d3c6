import math
import re
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import depthcp

pytest.importorskip("numba", reason="needs the bench dependency group")

from benches.study import errors, methods, plan, results, runner, tables
from benches.study.__main__ import select
from benches.study.cache import Cache, noise_for
from benches.study.design import QUICK, Design, Setting
from benches.study.plan import Task

SMALL = Setting("1", "normal", 200, 2, 2)


def found(cache, method, setting=SMALL):
    return [record["found"] for record in cache.read(method, setting)]


def test_the_design_is_the_papers():
    settings = Design().settings()
    assert len({setting.key for setting in settings}) == len(settings)
    counts = Counter(setting.scenario for setting in settings)
    assert counts["1"] == counts["2"] == 3 * 4 * 3 * 3
    assert counts["submatrix"] == 4 * 3


@pytest.mark.parametrize(
    ("scenario", "variances"), [("1", [1, 2.5, 4, 2.25, 5, 1]), ("2", [1, 3, 5, 3, 5, 1])]
)
def test_scenarios_change_the_block_alone(scenario, variances):
    setting = Setting(scenario, "normal", 120_000, 3, 5, block=2)
    measured = [part.var(axis=0) for part in np.split(setting.series(0), setting.change_points)]
    np.testing.assert_allclose(measured, [[value, value, 1] for value in variances], rtol=0.05)


def test_a_rank_case_has_the_appendixs_covariances():
    before, after = np.split(Setting("ranks", "normal", 200_000, 6, 1, case="mixed").series(0), 2)
    expected = np.eye(6)
    expected[:3, :3] += 0.4 * (1 - np.eye(3))
    expected[3, 5] = expected[5, 3] = 0.4
    np.testing.assert_allclose(np.cov(before.T), expected, atol=0.02)
    expected[:3, :3] += 0.4 * (1 - np.eye(3))
    expected[3, 5] = expected[5, 3] = -0.4
    expected[3, 3] = 0.2
    np.testing.assert_allclose(np.cov(after.T), expected, atol=0.02)


def test_calibration_never_sees_the_series_that_are_scored():
    scored = Setting("none", "normal", 200, 2, 0)
    np.testing.assert_array_equal(scored.series(3), scored.series(3))
    assert not np.any(scored.series(3) == scored.series(4))
    assert not np.any(scored.series(3) == noise_for(scored).series(3))


@pytest.mark.parametrize("design", [Design(), QUICK])
def test_the_plan_runs_every_method_and_calibrates_first(design):
    planned = {(task.method, task.setting) for task in plan.tasks(design)}
    assert {method for method, _ in planned} == set(methods.METHODS)
    for method, setting in planned:
        if name := methods.METHODS[method].calibrates:
            assert (f"{name}-critical", noise_for(setting)) in planned


def test_the_plan_covers_both_scenarios_in_full():
    names = ["detect", "wbs-spatial", "wbs-mahalanobis", *(f"kw_pelt-{d}" for d in methods.DEPTHS)]
    tasks = select(plan.tasks(Design()), names, ["1", "2"])
    assert [task.runs for task in tasks] == [100] * (len(names) * 216)


def test_selecting_a_calibrated_method_brings_its_calibration():
    tasks = select(plan.tasks(Design()), ["bsop-calibrated"], ["submatrix"])
    assert Counter(task.method for task in tasks) == {"bsop-calibrated": 12, "bsop-critical": 1}


def test_a_resumed_task_keeps_its_runs_and_equals_a_fresh_one(tmp_path):
    resumed, fresh = Cache(tmp_path / "resumed"), Cache(tmp_path / "fresh")
    runner.execute(Task("bsop", SMALL, 2), resumed)
    first, task = resumed.read("bsop", SMALL), Task("bsop", SMALL, 5)
    assert runner.missing([task], resumed) == {task: 3}
    runner.execute(task, resumed)
    runner.execute(task, fresh)
    assert resumed.read("bsop", SMALL)[:2] == first
    assert found(resumed, "bsop") == found(fresh, "bsop")
    assert runner.missing([task], resumed) == {}
    resumed.forget("bsop", SMALL)
    assert runner.missing([task], resumed) == {task: 5}


def test_a_new_calibration_voids_the_runs_that_used_the_old(tmp_path):
    cache, task = Cache(tmp_path), Task("bsop-calibrated", SMALL, 2)
    with pytest.raises(RuntimeError, match="bsop-critical"):
        runner.execute(task, cache)
    cache.write("bsop-critical", noise_for(SMALL), [{"critical": 1e9}] * 19)
    runner.execute(task, cache)
    assert found(cache, task.method) == [[], []]
    cache.write("bsop-critical", noise_for(SMALL), [{"critical": 0.1}] * 19)
    assert runner.missing([task], cache) == {task: 2}
    runner.execute(task, cache)
    assert all(found(cache, task.method))


def test_calibration_gives_five_percent_on_other_noise(tmp_path):
    cache, quiet = Cache(tmp_path), Setting("none", "normal", 200, 2, 0)
    runner.execute(Task("bsop-critical", noise_for(quiet), 999), cache)
    runner.execute(Task("bsop-calibrated", quiet, 1000), cache)
    assert 25 <= sum(map(bool, found(cache, "bsop-calibrated", quiet))) <= 80


def test_the_c1_sweep_equals_separate_runs():
    data = SMALL.series(0)
    sweep = methods.METHODS["c1-sweep"].run(data)["sweep"]
    assert sweep[0] != sweep[-1]
    for c1, points in zip(methods.C1_GRID, sweep, strict=True):
        result = depthcp.kw_pelt(data, "spatial", penalty=c1 * math.sqrt(200) + 3.74)
        assert points == list(result.change_points)


def test_the_alpha_sweep_equals_separate_runs():
    data = SMALL.series(0)
    sweep = methods.METHODS["wbs-mahalanobis"].run(data)["sweep"]
    assert sweep[0] != sweep[-1]
    for alpha, points in zip(methods.ALPHA_GRID, sweep, strict=True):
        assert points == list(depthcp.wbs(data, "mahalanobis", alpha=alpha).change_points)


def test_position_errors_leave_out_missed_changes():
    table = pd.DataFrame({"found": [[90, 104, 230], [], [98]], "n_rows": 300, "n_changes": 2})
    np.testing.assert_allclose(results.position_errors(table), np.array([4, 30, -2]) / 300)


def test_methods_are_compared_on_the_series_that_both_ran():
    rows = [("a", 0, 1.0), ("a", 1, 0.5), ("a", 2, 0.0), ("b", 1, 0.4), ("b", 0, 0.7)]
    table = pd.DataFrame(rows, columns=["method", "series", "f1"]).eval("run = series")
    assert tables.lead(table, "a", "b") == pytest.approx((0.2, 0.1))


def test_no_setting_has_fewer_than_twenty_runs():
    assert min(task.runs for task in plan.tasks(Design())) >= 20


def test_errors_leave_out_the_differences_between_settings():
    noise = np.random.default_rng(0).normal(size=(20, 4))
    scores = pd.DataFrame(
        {"run": np.repeat(range(20), 4), "f1": np.add(noise, [0, 9, 5, 70]).ravel()}
    )
    expected = noise.mean(axis=1).std(ddof=1) / math.sqrt(20)
    assert errors.mean(scores, "f1") == pytest.approx((noise.mean() + 21, expected))
    study = results.Results(Design(), scores, scores, scores, 0.0)
    jackknife = errors.jackknife(study, lambda part: [part.scores["f1"].mean(), len(part.ranks)])
    assert jackknife == pytest.approx([expected, 0])


def test_the_page_says_what_we_find_for_each_claim_that_fails():
    page = (Path(__file__).parents[1] / "docs" / "study.md").read_text(encoding="utf-8")
    claims, reproduced = re.search(r"(\d+) empirical claims, \[(\d+) are", page).groups()
    explained = re.findall(r"\| \*\*No\.\*\* \w[^|]*\. \|$", page, re.MULTILINE)
    assert len(explained) == int(claims) - int(reproduced) > 0
