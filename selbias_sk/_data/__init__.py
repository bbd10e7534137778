"""From users' input to a `Sample`: checks, labels and centred moments."""

from . import _estimate_guesses as estimate_guesses
from . import _guesses as guesses
from ._containers import (
    as_array,
    as_floats,
    as_frame,
    as_values,
    column_names,
    columns_of,
    is_anndata,
    is_missing,
    load,
    numpy_loses_nulls,
    row_labels,
    stored_index,
)
from ._contracts import (
    BoundStatistic,
    CountSource,
    Draw,
    Linearized,
    MomentSource,
    Multipliers,
    Regression,
    Resampling,
    Residuals,
    Traits,
)
from ._counts import check_counts, check_rates
from ._covariates import Covariates, Factor
from ._estimates import check_centre, check_errors, check_estimates, check_for_each
from ._labels import (
    AlreadyRead,
    check_alignment,
    check_groups,
    check_labels,
    check_vector,
    find_label,
    holds_classes,
    joint_codes,
)
from ._matrix import check_matrix, name_columns, read_numbers
from ._moments import (
    CentredData,
    Moments,
    Part,
    Tile,
    by_class,
    column_tiles,
    moments_size,
    over_tiles,
    product,
)
from ._outcomes import ONE_COLUMN, as_columns
from ._sample import Sample, Target, check_sample, check_target
from ._totals import warn_of_totals
from ._units import FEW_UNITS, NEARLY_NORMAL_DF, Units, combined_df, small_sample_weight
