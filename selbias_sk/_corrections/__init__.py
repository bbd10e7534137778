"""From a study to corrected values and intervals."""

from ._correct import choose_correction, correct, may_approximate
from ._effects import Effects
from ._precision import is_far_behind, is_rounding, never_zero, shared_skewness
from ._result import FAR_BEHIND, Correction, strength
from ._student import moderate, moderate_plausibly, same_p_value
from ._study import Scale, Study
