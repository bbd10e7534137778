"""An Optuna study, which is read through its public attributes alone."""

from typing import Any

import numpy as np

from ..._utils import Tail, is_instance, show
from ._fold_table import SPLIT
from ._trials import Trials

#: These choose no trial by the score of another.
_DO_NOT_ADAPT = "RandomSampler", "GridSampler", "QMCSampler", "BruteForceSampler"


def is_trial_list(given: Any) -> bool:
    is_list = isinstance(given, list | tuple) and len(given) > 0
    return is_list and is_instance(given[0], "optuna.trial", "FrozenTrial")


def read_study(study: Any, value: Any) -> Trials:
    """From a study or its ``trials``. ``value`` chooses one of several objectives."""
    is_list = is_trial_list(study)
    trials = study if is_list else study.get_trials(deepcopy=False)
    trials = sorted(trials, key=lambda trial: trial.number)
    states = np.array([trial.state.name for trial in trials], dtype=str)
    finished = np.flatnonzero(states == "COMPLETE")
    n_objectives = len(trials[finished[0]].values) if len(finished) else 1
    names = list(getattr(study, "metric_names", None) or ())
    objective = _find_objective(value, names, n_objectives)
    values = np.full(len(trials), np.nan)
    values[finished] = [trials[j].values[objective] for j in finished]

    tail: Tail | None = None
    if not is_list:
        tail = "upper" if study.directions[objective].name == "MAXIMIZE" else "lower"
    sampler = getattr(study, "sampler", None)
    # OptunaSearchCV keeps its fold scores among the attributes.
    splits = [
        {key: v for key, v in trial.user_attrs.items() if SPLIT.fullmatch(str(key))}
        for trial in trials
    ]
    return Trials(
        names=[trial.number for trial in trials],
        values=values,
        is_unfinished=np.isin(states, ["PRUNED", "RUNNING"]),
        parameters=[trial.params for trial in trials],
        steps=[trial.intermediate_values for trial in trials],
        splits=splits,
        label=names[objective] if names else "",
        tail=tail,
        lost_direction=is_list,
        order_is_known=True,
        may_adapt=not any(
            is_instance(sampler, "optuna.samplers", name) for name in _DO_NOT_ADAPT
        ),
    )


def _find_objective(value: Any, names: list[str], n_objectives: int) -> int:
    if n_objectives == 1 and value in (None, "value"):
        return 0
    if value not in (choices := [*names, *range(n_objectives)]):
        raise ValueError(
            f"value must name one of the study's objectives, out of {show(choices)}; "
            f"got {value!r}."
        )
    return names.index(value) if value in names else int(value)
