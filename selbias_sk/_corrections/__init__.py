"""From a `Study` to a `Correction`, for features, estimates and models alike.

`correct` in `_correct` is the one driver. In the order of doc/method.rst, the formulas
of the default fit are in `_paper`, `_ordered` and `_intervals`.
"""

from ._beta_mixture import BetaMixture
from ._correct import choose_correction, correct, may_approximate
from ._effect_table import EffectRows, EffectTable
from ._gaffke import dirichlet_moments
from ._intervals import (
    bootstrap_weight,
    confidence_limits,
    quantile,
    with_posterior,
)
from ._location import ZERO_WITHIN, common_mean, firm_threshold, ramp
from ._posterior import Posterior
from ._precision import (
    INFERIOR_RATIO,
    is_inferior,
    noise_weights,
    pooled_skewness,
    typical_sd,
)
from ._prior import NormalMixture
from ._result import Correction, Uncertainty
from ._scales import same_p_value
from ._study import (
    Dependence,
    EqualErrors,
    GivenErrors,
    MeasuredErrors,
    Normal,
    Pearson,
    Precision,
    RobustErrors,
    Student,
    Study,
    ZScale,
)
from ._truncated_normal import NO_BIAS_DISTANCE, log_power
from ._variances import moderate, moderate_as_limma, without_zeros
