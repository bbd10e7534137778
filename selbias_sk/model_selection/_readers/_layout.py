"""Whether a wide table has a column for each model, as its labels show.

A table that was ranked by the wrong axis would give a plausible but meaningless result.
So one whose labels speak for another layout is refused.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any

from ..._utils import is_instance, show

if TYPE_CHECKING:
    import pandas as pd

#: These end the messages about input that may hold no scores by item, or holds text.
GRADES = "Convert grades to numbers, as with .map({'C': 1, 'I': 0}) on their column."
ONE_SCORE_EACH = "With one score for each model or trial, use leaderboard_from_trials."

_MODELS = r"model|method|estimator|classifier|regressor|algorithm|learner|candidate|llm"
_ITEMS = r"item|fold|split|task|question|problem|example|sample|data_?set|benchmark"
NAME_OF_MODELS = re.compile(rf"(?i)\s*({_MODELS}|system)([_ ]?(name|id)|s)?\s*")
NAME_OF_ITEMS = re.compile(rf"(?i)\s*({_ITEMS})([_ ]?(name|id)|s)?\s*")
_LABEL_OF_ITEM = re.compile(rf"(?i)({_ITEMS}|cv)[_ -]?0*(\d+)|.*(split)(\d+)_test_.*")
_NUMBER_OF_RUN = re.compile(r"(?i)(seed|run|rep|f|k)?[_ -]?\d+|mean|average|std|sd")
_LABEL_OF_MODEL = re.compile(
    r"(?i)model|method|estimator|classifier|regressor|algorithm|llm|baseline|forest"
    r"|boost|xgb|gbm|sv[mcr]\b|logist|logreg|ridge|lasso|knn|neighbo|bayes|(?<!s)tree"
    r"|mlp|cnn|lstm|bert|gpt|llama|resnet|claude|gemini|mistral|qwen|\b(rf|lr)\b"
)
_METRIC = (
    r"acc(uracy)?|loss|error|f1([_ -]?(score|macro))?|(roc[_ -]?)?auc|precision|recall"
    r"|r2|r?mse|mae|score|(fit_|score_|run)?time|duration"
)
_NAME_OF_METRIC = re.compile(rf"(?i){_METRIC}")
# One such column shows that the columns are the fields of a log.
_NAME_OF_FIELD = re.compile(
    r"(?i)(?-i:value)|score|(params?_|params\.|metrics\.)\D.*"
    rf"|(val|valid|validation|test|train|eval|mean_test)[_/ .]({_METRIC})"
)
# Further labels would only take time.
_N_LABELS = 200


def is_list_of_dicts(given: Any) -> bool:
    is_list = isinstance(given, list | tuple) and len(given) > 0
    return is_list and all(isinstance(entry, Mapping) for entry in given)


def is_dict_of_scores(given: Any) -> bool:
    is_dict = isinstance(given, Mapping) and len(given) > 0
    return is_dict and all(isinstance(v, Real | None) for v in given.values())


def refuse_trials(given: Any) -> None:
    """For the leaderboards that need several scores for each model."""
    if is_instance(given, "optuna", "Study"):
        raise TypeError("Pass an Optuna study to leaderboard_from_trials.")
    if is_dict_of_scores(given):
        raise ValueError(
            f"Each model needs a score for each item or fold. {ONE_SCORE_EACH}"
        )


def are_numbered(labels: Sequence[Any]) -> bool:
    """Whether they differ only in their digits, as "fold 1" and "fold 2" do."""
    return len({re.sub(r"\d+", "0", str(label)) for label in labels}) == 1


def check_layout(
    frame: "pd.DataFrame", rows_are_items: bool, is_dict: bool, of_folds: bool = False
) -> None:
    """Refuse a table whose columns are items or folds, or that holds other scores."""
    if _count(NAME_OF_MODELS.fullmatch, frame.columns.names):
        return
    rows, columns = (labels[:_N_LABELS].tolist() for labels in frame.axes)
    remedy = (
        "If the columns are models after all, pass "
        "pd.DataFrame(scores).rename_axis(columns='model')."
    )
    is_log = _count(_NAME_OF_FIELD.fullmatch, columns) > 0
    for axis, labels in [("columns", columns), ("rows", rows)]:
        if is_log or _most(_NAME_OF_METRIC.fullmatch, labels):
            raise ValueError(
                f"The {axis} {show(labels, 5)} look like metrics or the fields of a "
                "log, but the table needs a column for each model and a row for each "
                f"item or fold. {ONE_SCORE_EACH} If the table is long, name its "
                "columns with model=, item= and value= of leaderboard_from_scores. "
                f"{remedy}"
            )
    if rows_are_items or _count(NAME_OF_ITEMS.fullmatch, frame.index.names):
        return
    # Named rows beside numbered columns are what transposing a dict of scores leaves.
    is_transposed = (
        not is_dict
        and (of_folds or len(frame) < frame.shape[1])
        and all(_NUMBER_OF_RUN.fullmatch(str(label)) for label in columns)
        and any(re.fullmatch(r"\D*1", str(label)) for label in columns)
        and _most(lambda label: label[:1].isalpha(), rows)
        and not (are_numbered(rows) or _counts_items(rows))
    )
    if not _most(_LABEL_OF_MODEL.search, columns) and (
        is_transposed
        or _count(NAME_OF_MODELS.fullmatch, frame.index.names)
        or _count(NAME_OF_ITEMS.fullmatch, frame.columns.names)
        or _counts_items(columns)
        or _most(_LABEL_OF_MODEL.search, rows)
    ):
        raise ValueError(
            f"The models seem to be in the rows, but the columns {show(columns, 3)} "
            "would be ranked. The table needs a column for each model. If its columns "
            "are items, tasks or folds, put the models' names in the index, and "
            f"transpose it with .T. {ONE_SCORE_EACH} {remedy}"
        )


def _counts_items(labels: Sequence[Any]) -> bool:
    """Whether some are numbered as items are, such as "fold 1" and "fold 2"."""
    matches = filter(None, (_LABEL_OF_ITEM.fullmatch(str(label)) for label in labels))
    return {"1", "2"} <= {match[2] or match[4] for match in matches}


def _count(matches: Callable[[str], Any], labels: Sequence[Any]) -> int:
    return sum(isinstance(label, str) and bool(matches(label)) for label in labels)


def _most(matches: Callable[[str], Any], labels: Sequence[Any]) -> bool:
    """Whether most labels match."""
    return _count(matches, labels) > len(labels) / 2
