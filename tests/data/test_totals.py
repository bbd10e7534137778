"""A row of totals among estimates gets one warning, and honest tables get none."""

import numpy as np
import pandas as pd
import pytest

from selbias_sk import CorrectionWarning, correct_estimates
from selbias_sk._data import warn_of_totals
from selbias_sk._utils import collected_warnings


def rates(rng, trials, total=False):
    trials = np.asarray(trials, int)
    hits = rng.binomial(trials, rng.uniform(0.07, 0.13, len(trials))).clip(1)
    if total:
        hits, trials = np.append(hits, hits.sum()), np.append(trials, trials.sum())
    p = hits / trials
    return p, np.sqrt(p * (1 - p) / trials)


def tables_with_totals(rng, size):
    x, se = rng.normal(0, 2, size), rng.uniform(0.5, 2, size)
    counts = rng.poisson(80, size)
    for total, its_se in [
        (x.sum(), np.linalg.norm(se)),
        (x.sum(), se.sum()),
        (x.mean(), np.linalg.norm(se) / size),
        (x.mean(), se.mean()),
        (np.average(x, weights=se**-2), np.sum(se**-2) ** -0.5),
    ]:
        yield np.append(x, total), np.append(se, its_se)
    yield np.append(counts, counts.sum()), np.full(size + 1, 9.0)
    p, se = rates(rng, np.geomspace(100, 2000, size), total=True)
    yield p, se
    yield 100 * p, 100 * se


def complaints(x, se, labels=None):
    with collected_warnings() as messages:
        warn_of_totals(x * 1.0, np.broadcast_to(se, x.shape), labels)
    return messages


@pytest.mark.parametrize("size", [5, 40])
def test_an_exact_total_is_found_wherever_it_stands(rng, size):
    for x, se in tables_with_totals(rng, size):
        x, se = (np.roll(np.append(v, np.nan), 4) for v in (x, se))
        with pytest.warns(
            CorrectionWarning, match="position 2 .*total.*Drop"
        ) as caught:
            correct_estimates(x, se, method="james_stein")
        assert len(caught) == 1
        assert not complaints(np.delete(x, 2), np.delete(se, 2))


@pytest.mark.parametrize("label", ["Total", "All", "GRAND TOTAL:", ("All", "")])
def test_a_rounded_total_is_found_by_its_name(rng, label):
    labels = pd.Index([*"abcdefgh", label], tupleize_cols=False)
    for x, se in tables_with_totals(rng, 8):
        estimates = pd.Series(x.round(3), labels)
        with pytest.warns(CorrectionWarning, match="(?i)estimate.*(total|all).*looks"):
            correct_estimates(estimates, se.round(3), n_boot=2)


def test_a_rounded_total_of_many_needs_no_name(rng):
    x, se = rates(rng, np.geomspace(10, 2000, 200), total=True)
    assert len(complaints(x.round(3), se.round(4))) == 1


def test_a_name_alone_is_no_total():
    x, se = np.array([0.3, -1, 0.2, 2.5]), np.array([0.4, 0.3, 0.5, 0.2])
    assert not complaints(x, se, pd.Index(["AML", "CLL", "CML", "ALL"]))
    x[-1] = x[:-1].mean()
    assert not complaints(x, se, pd.Index(["LDL", "HDL", "TG", "Total cholesterol"]))


@pytest.mark.parametrize("size", [3, 5, 8, 20, 300])
def test_honest_tables_have_no_total(rng, size):
    for _ in range(30):
        counts = rng.poisson(1, size) + 1
        for x, se in [
            (rng.normal(size=size), 1.0),
            (rng.normal(1, 1.5, size).round(), 1.0),
            (np.linspace(-1, 3, size), 1.0),
            (counts, np.sqrt(counts)),
            rates(rng, np.full(size, 30)),
            rates(rng, np.geomspace(10, 2000, size)),
            # A control arm with about half of the traffic.
            rates(rng, [1003 * (size - 1), *[1000] * (size - 1)]),
        ]:
            assert not complaints(x, se)
