"""Each model's gain over a baseline that was fixed beforehand.

A gain is a score like any other. Its errors are the model's less the baseline's, so
whatever the two have in common cancels. The gains of the other models are then
corrected for their ranks among themselves.
"""

from dataclasses import replace

import numpy as np

from ..._corrections import Correction, confidence_limits
from ..._engine import Settings
from ..._formats import NO_REPLICATES
from ..._utils import FloatArray
from .._scores import ModelScores, bounds_for_each
from ._bias import correct_scores
from ._copies import find_originals
from ._differences import differences


@np.errstate(invalid="ignore")  # A score may be infinite.
def paired_gains(
    scores: ModelScores,
    result: Correction,
    baseline: int,
    level: float,
    settings: Settings,
) -> FloatArray:
    """Four rows: the raw gains, the corrected ones, and their lower and upper limits.

    All four are zero for the baseline itself.
    """
    if not np.isfinite(result.corrected[baseline]):
        raise ValueError(
            "The baseline has no finite score, or none that could be corrected, so "
            "there is no gain over it. Choose another, or mend what made it fail."
        )
    if scores.errors is None:
        raise ValueError(
            f"{NO_REPLICATES} Fit it again, or pass it to correct_cv_results with this "
            "baseline."
        )
    gains = differences(scores, result.uncertainty, baseline)
    originals = find_originals(scores)
    is_baseline = originals == originals[baseline]
    sequential = result.inherited is not None
    corrected = correct_scores(gains, settings, sequential, fixed=is_baseline)
    span = scores.bounds[1] - scores.bounds[0]
    corrected = replace(
        corrected, bounds=bounds_for_each(gains.estimates, (-span, span))
    )
    limits = confidence_limits(corrected, level)
    rows = np.vstack(
        [gains.estimates, corrected.corrected.clip(*corrected.bounds), limits.T]
    )
    rows[:, baseline] = 0
    return rows + 0.0  # This turns -0.0 into 0.0.
