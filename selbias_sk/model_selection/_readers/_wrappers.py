"""The fitted search inside a pipeline, or any other estimator that wraps one."""

from collections.abc import Iterator
from numbers import Real
from typing import Any

from sklearn.linear_model import OrthogonalMatchingPursuitCV, RidgeClassifierCV, RidgeCV
from sklearn.model_selection import TunedThresholdClassifierCV
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

#: A fitted estimator with one of these has tuned itself.
_RESULTS = "cv_results_", "mse_path_", "Cs_"
#: These tune themselves too, but by default keep none of those.
_KEEP_NO_RESULTS = RidgeCV, RidgeClassifierCV, OrthogonalMatchingPursuitCV


def find_search(estimator: Any) -> Any:
    """The one fitted search in an estimator. A pipeline's last step comes first."""
    check_is_fitted(estimator)
    if isinstance(estimator, Pipeline):
        found = dict(_searches_in(estimator[-1], "[-1]", set()))
        found = found or dict(_searches_in(estimator, "", set()))
    else:
        found = dict(_searches_in(estimator, "", set()))
    if len(found) > 1:
        first = next(iter(found))
        raise ValueError(
            f"This {type(estimator).__name__} holds {len(found)} searches, each with a "
            f"winner of its own. Pass one at a time, such as estimator{first}."
        )
    while not found and isinstance(estimator, Pipeline):
        estimator = estimator[-1]
    return next(iter(found.values()), estimator)


def _searches_in(value: Any, path: str, seen: set[int]) -> Iterator[tuple[str, Any]]:
    """Each outermost search, and the expression that leads to it."""
    if isinstance(value, Real | str | type) or id(value) in seen:
        return
    seen.add(id(value))
    parts: dict[str, Any] = {}
    if isinstance(value, list | tuple):
        parts = {f"[{i}]": part for i, part in enumerate(value)}
    elif isinstance(value, dict):
        parts = {f"[{key!r}]": part for key, part in value.items()}
    elif any(hasattr(value, method) for method in ("fit", "predict_proba")):
        # A wrapper may pass on the attributes of its search, but does not hold them.
        held = {*getattr(value, "__dict__", ()), *dir(type(value))}
        has_results = any(name in held and hasattr(value, name) for name in _RESULTS)
        if isinstance(value, _KEEP_NO_RESULTS):
            has_results = hasattr(value, "coef_")
        # This keeps the mean scores of its thresholds, and may hold a search.
        if has_results and not isinstance(value, TunedThresholdClassifierCV):
            yield path, value
            return
        parts = {f".{k}": part for k, part in getattr(value, "__dict__", {}).items()}
    for step, part in parts.items():
        yield from _searches_in(part, path + step, seen)
