"""What was read and what ran, as results keep it.

These are dicts of plain values, so that pickles name no private class and pandas can
write a leaderboard's to Parquet. A result of an earlier release has an empty one.
"""

from typing import Any, Literal, TypedDict

from .._engine import Settings
from .._version import __version__


class Provenance(TypedDict, total=False):
    version: str
    n_boot: int
    n_passes: int


def provenance(settings: Settings) -> Provenance:
    n_boot, n_passes = int(settings.n_boot), int(settings.n_passes)
    return {"version": __version__, "n_boot": n_boot, "n_passes": n_passes}


class Source(Provenance, total=False):
    """What the scores of models were computed from. Its reader fills it in."""

    #: Scores by item, predictions of a test set, a search's out-of-fold predictions,
    #: scores by fold or by the steps of trials, or one score for each run or trial.
    kind: Literal[
        "items", "predictions", "out_of_fold", "folds", "steps", "runs", "trials"
    ]
    metric: str | None
    n_items: int | None
    n_folds: int
    #: How many test sets hold a row.
    n_repeats: float
    #: Whether every row is in exactly one test set.
    is_partition: bool
    #: Whether each model has items of its own.
    are_arms: bool
    #: Whether the scores are means over runs of answers that are right or wrong.
    has_binary_runs: bool
    n_tasks: int
    is_macro: bool
    is_weighted: bool
    #: If whole groups were resampled: their number, and whether they are time blocks.
    n_groups: int | None
    in_time_order: bool
    is_stratified: bool
    #: For trials: the argument that gave their standard errors.
    noise: Literal["n_items", "y_pred", "se"]
    #: The trials that were pruned or are still running, and so have no score.
    n_unfinished: int


class Rival(TypedDict):
    """The sampling error of the leader's difference from its closest rival."""

    #: The variance that more items would lower, and its degrees of freedom, if known.
    item_variance: float
    item_df: float | None
    #: The leader's number of items, for which that variance is, if it is known.
    n_items: float | None
    #: If items are right or wrong: by how much one changes the difference. Otherwise 0.
    item_step: float
    #: The variance between runs, or 0, its degrees of freedom, and the leader's runs.
    run_variance: float
    run_df: float | None
    n_runs: float
    #: The largest difference that scores can have, if they have bounds.
    span: float | None


class LeaderboardRecord(TypedDict):
    source: Source
    level: float
    greater_is_better: bool
    #: The rows of the baseline and of a search's own choice, as first returned.
    baseline: int | None
    chosen: int | None
    was_refitted: bool
    #: The least and the most that any model has, if some lack items or have runs.
    n_seen: list[int] | None
    n_runs: list[int] | None
    n_copies: int
    is_imputed: bool
    #: The models that lack many items, and the leader's max_regret without them.
    n_incomplete: int
    regret_among_complete: float | None
    is_binary: bool
    #: For a slow metric: the resamples of each fold that were recombined.
    n_resamples: int | None
    rival: Rival | None


class SampleRecord(Provenance, total=False):
    """A corrector's fit."""

    n_samples: int
    class_sizes: list[int] | None
    n_groups: int | None
    n_covariates: int
    has_missing_values: bool
    is_stratified: bool
    #: Whether the statistic was recomputed, or its error was found from the residuals
    #: of a linear model or from the rows' influence on a likelihood.
    replicates: Literal["recomputed", "residuals", "influence"]
    has_sandwich_errors: bool
    has_unequal_precision: bool
    has_posterior: bool
    is_approximate: bool
    #: The factor by which the replicates' errors were scaled.
    error_factor: float


class EstimateRecord(Provenance, total=False):
    """A call of ``correct_estimates`` or ``correct_rates``."""

    has_se: bool
    has_df: bool
    has_correlation: bool
    #: Whether the centre was given, and whether a location could be fitted.
    has_centre: bool
    fits_location: bool
    is_approximate: bool
    #: The arguments of a baseline method.
    options: dict[str, Any]
    #: For each study that ``combine`` added, the number of effects that it replicated.
    n_replicated: list[int]
