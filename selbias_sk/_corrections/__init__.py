"""From a study to corrected values and intervals.

In the order of doc/method.rst, the formulas of the default fit are in `_paper`,
`_ordered` and `_intervals`, and `_correct` calls them.
"""

from . import _intervals as intervals
from ._correct import Correction, choose_correction, correct, may_approximate
from ._effects import ColumnEffects, Effects, Selected, subtracted
from ._intervals import Uncertainty
from ._location import fade_in, fit_level, if_clear
from ._ordered import confine, ordered_passes
from ._paper import last_of
from ._posterior import Posterior
from ._precision import (
    HOPELESS_RATIO,
    Precision,
    Rivals,
    is_hopeless,
    moderated_errors,
    noise_weights,
    shared_skewness,
    usual_sd,
)
from ._scales import Arcsinh, Fisher, same_p_value
from ._study import (
    Dependence,
    EqualErrors,
    GivenErrors,
    MeasuredErrors,
    Normal,
    Pearson,
    RobustErrors,
    Student,
    Study,
)
from ._variances import moderate, moderate_as_limma, with_least_error
