"""The one bootstrap loop: seeds, blocks, joblib and sums by rank.

The engine knows no statistic and no resampler, only `Replicates`.
"""

from ._accumulators import (
    PILOT_FRACTION,
    CollectedErrors,
    LargestFavourableError,
    MarginalErrors,
    MarginalMoments,
    pilot_size,
)
from ._blocks import Block
from ._bootstrap import Bootstrap, Settings, bootstrap, draw_errors
from ._errors_by_rank import ErrorsByRank, Limits, Shortcut
from ._pairs import PairedErrors, count_significant_pairs, threaded_map
from ._rank_errors import (
    SIMILAR_SD_RATIO,
    RankAccumulator,
    RankErrors,
    Ranks,
    RankSums,
    precision_weights,
    sum_ranked,
)
from ._ranking import mean_over_ties, tied_positions
from ._replicates import (
    Footprint,
    FromCounts,
    FromMoments,
    Listed,
    Pivot,
    Replicates,
    Transformed,
)
from ._single_precision import SingleMoments, suits_single_precision
