"""The findings and the methods of any result, as text."""

from typing import Any

from sklearn.pipeline import Pipeline

from ._corrector import SelectionBiasCorrector
from ._estimates import CorrectedEstimates
from ._reporting import Report, model_findings, model_methods, read_leaderboard
from ._utils import is_instance
from .model_selection import (
    CorrectedGridSearchCV,
    CorrectedRandomizedSearchCV,
    Scoreboard,
)

_OF_EFFECTS = SelectionBiasCorrector, CorrectedEstimates
_OF_MODELS = CorrectedGridSearchCV, CorrectedRandomizedSearchCV, Scoreboard


def report(result: Any) -> str:
    """Describe a result in a paragraph of findings and a paragraph of methods.

    The findings say what was read, what came first, its raw and corrected values, and
    what is still undecided. The methods say what ran, and which steps are this
    package's own. Full references follow. Read more in :ref:`reports`.

    Parameters
    ----------
    result : DataFrame, fitted estimator, Scoreboard or CorrectedEstimates
        A leaderboard, a scoreboard, a result of :func:`correct_estimates` or
        :func:`correct_rates`, a fitted :class:`SelectionBiasCorrector` or corrected
        search, or a pipeline with one of those two.
        A leaderboard may have been sorted or renamed, or have further
        columns. One that was cut, rounded or read from a CSV file is refused. For a
        search's gain over a baseline, pass its ``summary(baseline=...)``.

    Returns
    -------
    text : str
        Plain text, with an empty line between the paragraphs. A notebook renders it.

    Examples
    --------
    >>> import numpy as np
    >>> from selbias_sk import report
    >>> from selbias_sk.model_selection import leaderboard_from_scores
    >>> solved = np.random.default_rng(0).random((3, 200)) < [[0.4], [0.7], [0.7]]
    >>> table = leaderboard_from_scores(dict(zip("abc", solved)), random_state=0)
    >>> findings, methods, references = report(table).split("\\n\\n")
    >>> findings[:34]
    'We compared 3 models on 200 items.'
    """
    if isinstance(result, Pipeline):
        result = _only_step(result)
    if isinstance(result, _OF_EFFECTS):
        findings = result._findings(result._table())
        return Report(f"{findings}\n\n{result._methods()}")
    if not (
        isinstance(result, _OF_MODELS) or is_instance(result, "pandas", "DataFrame")
    ):
        raise TypeError(
            "result must be a leaderboard, a Scoreboard, a result of "
            "correct_estimates or correct_rates, or a fitted SelectionBiasCorrector "
            f"or corrected search; got {type(result).__name__}. Pass another search to "
            "correct_cv_results first, and an Optuna study to leaderboard_from_trials."
        )
    table = read_leaderboard(result)
    return Report(f"{model_findings(*table)}\n\n{model_methods(*table)}")


def _only_step(pipeline: Pipeline) -> Any:
    def steps(estimator: Any) -> list[Any]:
        if isinstance(estimator, Pipeline):
            return [inner for _, step in estimator.steps for inner in steps(step)]
        return [estimator] if isinstance(estimator, _OF_EFFECTS + _OF_MODELS) else []

    if len(found := steps(pipeline)) != 1:
        raise ValueError(
            f"This pipeline has {len(found)} steps that are a SelectionBiasCorrector "
            "or a corrected search. Pass the one to report, such as pipeline[-1]."
        )
    return found[0]
