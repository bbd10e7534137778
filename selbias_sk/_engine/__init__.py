"""The one bootstrap loop: seeds, blocks, joblib and sums by rank.

The engine knows no statistic and no resampler, only `Replicates`.
"""

from ._blocks import Block, Sums, apply
from ._bootstrap import Bootstrap, Settings, bootstrap
from ._measure import (
    PILOT_SHARE,
    ErrorsByRank,
    FirstErrors,
    Limits,
    Measure,
    OwnErrors,
    OwnTally,
    Shortcut,
    measure_among,
    run_pilot,
)
from ._pairs import PairedErrors, count_verdicts, threaded_map
from ._rank_errors import (
    SIMILAR_SD_RATIO,
    RankErrors,
    Ranks,
    RankTally,
    holder_weights,
    sum_ranked,
)
from ._ranking import mean_over_runs, tied_runs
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
