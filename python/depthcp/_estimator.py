"""The methods as a scikit-learn estimator, without depending on scikit-learn."""

from __future__ import annotations

import inspect
from collections.abc import Iterable, Sequence, Sized
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from depthcp import _checks, _methods
from depthcp._depths import DepthLike
from depthcp._results.detection import Detection
from depthcp._results.segmentation import Segmentation
from depthcp._text import listed


class _InputError(ValueError, TypeError):
    """scikit-learn expects a ValueError for some input that the methods refuse by its type."""


def _fault(data: Any, *, allows_missing: bool) -> str | None:
    """What is wrong with an array, in the words that scikit-learn's tools look for."""
    if hasattr(data, "toarray"):
        return "Sparse input is not supported"
    if not isinstance(data, np.ndarray):
        return None
    if data.ndim == 2 and not data.shape[1]:
        return f"Found 0 feature(s) (shape={data.shape}) while a minimum of 1 is required"
    if data.dtype.kind == "c":
        return "Complex data not supported"
    if data.dtype.kind == "O" and any(isinstance(x, Sized) for x in data.flat):
        return "The argument must be an array in which no string or container stands for a number"
    if data.dtype.kind == "f" and not allows_missing and not np.isfinite(data).all():
        return "Input contains NaN or infinity"
    return None


def _attribute(parameter: str) -> str:
    return "_transform" if parameter == "transform" else parameter


def _defaults(kind: type) -> dict[str, Any]:
    """The parameters of an estimator's class, with those that it passes on as ``**options``."""
    defaults: dict[str, Any] = {}
    for base in (base for base in kind.__mro__ if "__init__" in vars(base)):
        _, *parameters = inspect.signature(vars(base)["__init__"]).parameters.values()
        named = (own for own in parameters if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD))
        defaults = {own.name: own.default for own in named} | defaults
        if all(own.kind is not own.VAR_KEYWORD for own in parameters):
            break
    return defaults


class Segmenter:
    """Give each row the number of its segment or regime, in scikit-learn's manner.

    It works with ``clone`` and as the last step of a ``Pipeline``. scikit-learn takes whatever has
    an attribute ``transform`` for a transformer, so read that one parameter with `get_params`.

    Parameters
    ----------
    method : {"detect", "kw_pelt", "wbs"}
        Of its options below, None leaves one at its default. Setting one that the method does not
        have is an error.
    depth, min_size, missing, threads, transform, false_alarm, dependence, seed
        See the method.
    correlation, min_factor, max_changes, given, kinds, min_step, known
        See `detect`.
    penalty, n_changes
        See `kw_pelt`.
    intervals, threshold, select, alpha, level
        See `wbs`.
    season
        See `detect`. Here too None means no season, and not the default.
    labels : {"segment", "regime"}
        What the rows are numbered by. Only `detect` finds regimes.

    Attributes
    ----------
    result_ : Segmentation
    change_points_ : ndarray of int64
    labels_ : ndarray of int64
        The number of each row that was fitted.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        The names of the columns that were analysed, if they are all text.

    Examples
    --------
    >>> import depthcp
    >>> data = depthcp.simulate.series(200, 8, variances=[1, 100]).data
    >>> depthcp.Segmenter(false_alarm=0.01).fit_predict(data)[98:102]
    array([0, 0, 1, 1])
    """

    def __init__(
        self,
        method: Literal["detect", "kw_pelt", "wbs"] = "detect",
        *,
        depth: DepthLike = "spatial",
        false_alarm: float | None = None,
        dependence: str | None = None,
        correlation: bool | None = None,
        penalty: float | None = None,
        n_changes: int | None = None,
        intervals: int | ArrayLike | None = None,
        threshold: float | None = None,
        select: str | None = None,
        alpha: float | None = None,
        level: float | None = None,
        min_size: int | None = None,
        missing: str | None = None,
        seed: int | None = None,
        threads: int | None = None,
        season: _methods.Season = "auto",
        transform: str | None = None,
        min_factor: float | None = None,
        max_changes: int | None = None,
        given: Any = None,
        kinds: str | Sequence[str] | None = None,
        min_step: float | None = None,
        known: Any = None,
        labels: Literal["segment", "regime"] = "segment",
    ) -> None:
        arguments = locals()
        for name in _defaults(Segmenter):
            setattr(self, name, arguments[name])

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(_attribute(name), value)

    def _values(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: getattr(self, _attribute(name)) for name in names}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters. There are no nested ones, so `deep` makes no difference."""
        return self._values(_defaults(type(self)))

    def set_params(self, **params: Any) -> Segmenter:
        """Set parameters, and return the estimator."""
        known = tuple(_defaults(Segmenter) | _defaults(type(self)))
        for name in params:
            _checks.choice("a parameter of Segmenter", name, known)
        for name, value in params.items():
            setattr(self, name, value)
        return self

    def _run(self, data: Any) -> Segmentation:
        given = self._values(_defaults(Segmenter))
        options = {name: value for name, value in given.items() if value is not None}
        name = _checks.choice("method", options.pop("method", None), ("detect", "kw_pelt", "wbs"))
        kinds = ("segment", "regime") if name == "detect" else ("segment",)
        _checks.choice(f"labels with {name}", options.pop("labels", None), kinds)
        if isinstance(season := given["season"], str) and season == "auto":
            del options["season"]
        elif name == "detect":
            options["season"] = season
        try:
            result: Segmentation = getattr(_methods, name)(data, **options)
        except (TypeError, ValueError) as error:
            if fault := _fault(data, allows_missing=options.get("missing", "raise") != "raise"):
                raise _InputError(f"{fault}: {error}") from None
            raise
        return result

    def _numbers(self, result: Segmentation) -> NDArray[np.int64]:
        if isinstance(result, Detection) and vars(self)["labels"] == "regime":
            return result.regime_numbers
        return result.segment_numbers

    def fit(self, X: Any, y: Any = None) -> Segmenter:
        """Find the changes in `X`, and return the estimator. `y` is ignored."""
        self.result_ = self._run(X)
        self.change_points_ = self.result_.change_points
        self.labels_ = self._numbers(self.result_)
        self.n_features_in_ = len(self.result_.columns)
        vars(self).pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in self.result_.columns):
            self.feature_names_in_ = np.array(self.result_.columns, dtype=object)
        return self

    def predict(self, X: Any) -> NDArray[np.int64]:
        """Segment `X` afresh, since changes belong to one series, and number its rows."""
        if not hasattr(self, "result_"):
            message = "this Segmenter is not fitted. Call fit or fit_predict first."
            try:
                from sklearn.exceptions import NotFittedError
            except ImportError:
                raise ValueError(message) from None
            raise NotFittedError(message)
        result = self._run(X)
        if len(result.columns) != self.n_features_in_:
            remedy = "Reshape your data to" if np.ndim(X) == 1 else "Pass"
            raise ValueError(
                f"X has {len(result.columns)} features, but {type(self).__name__} is expecting "
                f"{self.n_features_in_} features as input. {remedy} the same columns, or fit again."
            )
        names = [name for name in result.columns if isinstance(name, str)]
        if names and names != (fitted := list(getattr(self, "feature_names_in_", names))):
            raise ValueError(
                f"The feature names should match those that were passed during fit. X has "
                f"{listed(map(repr, names))}, and the fit had {listed(map(repr, fitted))}."
            )
        return self._numbers(result)

    def fit_predict(self, X: Any, y: Any = None) -> NDArray[np.int64]:
        """Find the changes in `X`, and number its rows. `y` is ignored."""
        return self.fit(X).labels_

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import InputTags, Tags, TargetTags

        inputs = InputTags(allow_nan=self._values(["missing"])["missing"] in ("drop", "mask"))
        return Tags("clusterer", TargetTags(required=False), input_tags=inputs)

    def __repr__(self) -> str:
        defaults = _defaults(type(self))
        given = {name: repr(value) for name, value in self.get_params().items()}
        changed = (f"{name}={text}" for name, text in given.items() if text != repr(defaults[name]))
        return f"{type(self).__name__}({', '.join(changed)})"
