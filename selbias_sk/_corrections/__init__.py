"""From a study to corrected values and intervals."""

from ._correct import choose_correction, correct, may_approximate
from ._effects import Effects
from ._intervals import doubt_of, sd_as_given, sd_by_rank, sd_from_posterior
from ._location import fade_in, fit_level, if_clear
from ._ordered import confine, ordered_from_errors, ordered_passes
from ._passes import Problem, last_of
from ._posterior import Posterior
from ._precision import (
    FAR_BEHIND,
    PILOT_SHARE,
    OwnErrors,
    Pilot,
    is_far_behind,
    is_rounding,
    never_zero,
    noise_weights,
    own_errors,
    own_sd,
    shared_skewness,
    steady_sd,
    usual_sd,
)
from ._result import Correction, clip, is_bounded, strength
from ._student import same_p_value
from ._study import Dependence, Scale, Study
from ._variances import moderate, moderate_as_limma
