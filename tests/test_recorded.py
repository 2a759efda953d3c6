"""`detect` on the real series of `benches/recorded`."""

import pytest

from benches.recorded import coverings, measures


@pytest.mark.parametrize(
    "measure", [measures.plant, measures.steps, measures.main_events, measures.markets]
)
def test_the_targets_are_met(shared, measure):
    figures = list(measure(shared))
    assert figures
    assert [figure for figure in figures if not figure.meets()] == []


def test_the_answer_on_real_metrics_is_stable(shared):
    """One change more or less in a few series moves a mean by 0.02."""
    for figure in measures.stability(shared):
        assert figure.value >= figure.target[0] - 0.02, figure


def test_covering():
    assert coverings.covering([5], [5], 10) == 1
    assert coverings.covering([5], [], 10) == 0.5
    assert coverings.covering([4], [2], 10) == pytest.approx(0.4 * 2 / 4 + 0.6 * 6 / 8)
