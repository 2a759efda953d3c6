"""`Segmenter` among scikit-learn's tools."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import depthcp

DATA = depthcp.simulate.series(600, 3, variances=[1, 9, 1]).data


def test_the_estimator_works_in_scikit_learn():
    result = depthcp.detect(DATA, false_alarm=0.01)
    pipeline = clone(make_pipeline(StandardScaler(), depthcp.Segmenter(false_alarm=0.01)))
    with pytest.raises(NotFittedError):
        pipeline[-1].predict(DATA)
    assert pipeline.fit_predict(DATA).tolist() == result.segment_numbers.tolist()
    later = depthcp.detect(DATA[50:], false_alarm=0.01)
    assert pipeline.predict(DATA[50:]).tolist() == later.segment_numbers.tolist()
    pipeline.set_params(segmenter__method="kw_pelt", segmenter__false_alarm=None)
    assert pipeline.set_params(segmenter__n_changes=5).fit(DATA)[-1].labels_.max() == 5
    assert repr(pipeline[-1]) == "Segmenter(method='kw_pelt', n_changes=5)"
    with pytest.raises(TypeError, match="penalty"):
        depthcp.Segmenter(penalty=3).fit(DATA)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("options", [{}, {"missing": "mask"}], ids=str)
def test_the_checks_of_scikit_learn(options):
    # One check shuffles rows with NumPy's global generator, and may shuffle a change into them.
    np.random.seed(0)  # noqa: NPY002
    outcomes = check_estimator(depthcp.Segmenter(**options), on_fail=None)
    assert len(outcomes) > 30
    # A 1-D array is a series of one column, and no error.
    assert [own["check_name"] for own in outcomes if own["status"] == "failed"] == ["check_fit1d"]


def test_it_takes_a_transform_and_is_no_transformer():
    segmenter = depthcp.Segmenter(transform="diff")
    pipeline = clone(make_pipeline(StandardScaler(), segmenter)).set_output(transform="pandas")
    result = pipeline.fit(pd.DataFrame(DATA.cumsum(axis=0), columns=list("abc")))[-1].result_
    assert (result.settings["transform"], result.columns) == ("diff", ("a", "b", "c"))
    assert not hasattr(pipeline, "transform")
    segmenter.transform = "returns"
    assert pickle.loads(pickle.dumps(segmenter)).get_params()["transform"] == "returns"
    assert segmenter.set_params(transform=None).fit(DATA).result_.settings["transform"] is None


class Strict(depthcp.Segmenter):
    def __init__(self, title="", transform=None):
        super().__init__(false_alarm=0.001, transform=transform)
        self.title = title


class Titled(depthcp.Segmenter):
    def __init__(self, title="", **options):
        super().__init__(**options)
        self.title = title


@pytest.mark.parametrize(
    "segmenter", [Strict("pump", "diff"), Titled("pump", false_alarm=0.001, transform="diff")]
)
def test_a_subclass_can_be_cloned(segmenter):
    copy = clone(segmenter).fit(DATA.cumsum(axis=0))
    assert (type(copy), copy.title) == (type(segmenter), "pump")
    assert copy.result_.settings.items() >= {"false_alarm": 0.001, "transform": "diff"}.items()


def test_the_names_of_the_columns_are_kept_and_checked():
    frame = pd.DataFrame(DATA, columns=list("abc"))
    segmenter = depthcp.Segmenter().fit(frame)
    assert segmenter.feature_names_in_.tolist() == ["a", "b", "c"]
    assert segmenter.predict(DATA).tolist() == segmenter.predict(frame).tolist()
    with pytest.raises(ValueError, match="X has 'a', 'c', 'b', and the fit had 'a', 'b', 'c'"):
        segmenter.predict(frame[["a", "c", "b"]])
    assert not hasattr(segmenter.fit(DATA), "feature_names_in_")
