"""What a fitted corrector keeps of its data and its method, for `report`."""

from .._corrections import Correction, MeasuredErrors, RobustErrors, Study
from .._data import BoundStatistic, Resampling
from .._engine import Pivot, Settings
from .._reporting import SampleRecord, provenance


def make_record(
    statistic: BoundStatistic,
    resampling: Resampling,
    study: Study,
    result: Correction,
    settings: Settings,
    error_factor: float,
) -> SampleRecord:
    sample, n_covariates = statistic.sample, 0
    if (covariates := sample.covariates) is not None:
        n_covariates = len(set(covariates.names)) + (covariates.factor is not None)
    record = SampleRecord(
        **provenance(settings),
        n_samples=sample.X.shape[0],
        class_sizes=None if sample.classes is None else list(map(len, sample.members)),
        n_groups=None if sample.groups is None else sample.units.count,
        n_covariates=n_covariates,
        has_missing_values=bool(sample.has_nan),
        is_stratified=bool(resampling.units.strata.any()),
        replicates="recomputed",
        has_sandwich_errors=isinstance(study.error_size, RobustErrors),
        has_unequal_precision=isinstance(
            study.error_size, MeasuredErrors | RobustErrors
        ),
        has_posterior=result.posterior is not None,
        is_approximate=study.approximate,
        error_factor=error_factor,
    )
    if isinstance(study.replicates, Pivot):
        record["replicates"] = "residuals" if statistic.regression else "influence"
    return record
