import numpy as np
import pytest
from literal import SCIPY, fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn.feature_selection import chi2, f_classif, f_regression

from selbias_sk.statistics import FunctionStatistic, Statistic, TwoSampleT


class Ranges(Statistic):
    tail = "lower"
    bounds = (0, None)

    def __call__(self, X, y=None):
        return np.ptp(X, axis=0)


def test_a_subclass_sets_the_tail(two_classes):
    fitted = fit(*two_classes, statistic=Ranges(), k=3)
    assert set(fitted.get_support(True)) == set(np.argsort(fitted.corrected_)[:3])
    limit = np.sort(fitted.corrected_)[4]
    assert fitted.set_params(k="all", threshold=limit).get_support().sum() == 5


def test_overriding_a_built_in_statistic_turns_the_fast_path_off(two_classes):
    class Doubled(TwoSampleT):
        def __call__(self, X, y=None):
            return 2 * super().__call__(X, y)

    doubled = fit(*two_classes, statistic=Doubled())
    assert_allclose(doubled.corrected_, 2 * fit(*two_classes).corrected_)


def test_score_functions(two_classes):
    X, y = two_classes
    expected = fit(X, y, statistic="anova_f").corrected_
    assert_allclose(fit(X, y, statistic=f_classif).corrected_, expected, atol=1e-9)
    assert fit(X, X[:, 0] + y, statistic=f_regression).statistic_.tail == "upper"
    dense = fit(abs(X), y, statistic=chi2).corrected_
    assert_allclose(fit(sparse.csr_matrix(abs(X)), y, statistic=chi2).corrected_, dense)


def test_a_function_gets_the_labels_and_may_return_a_scipy_result(two_classes):
    X, y = two_classes

    def ttest(X, y):
        return stats.ttest_ind(X[y == "ill"], X[y == "fit"])

    fitted = fit(X, np.array(["fit", "ill"])[y], statistic=ttest)
    assert_allclose(fitted.estimates_, SCIPY["two_sample_t"](X, y))


def test_any_number_of_effects(two_classes):
    X, _ = two_classes
    fitted = fit(X, statistic=lambda X: np.corrcoef(X.T)[np.triu_indices(30, 1)])
    assert len(fitted.summary()) == 435
    with pytest.raises(ValueError, match="one effect per column"):
        fitted.transform(X)


def test_a_function_cannot_modify_the_input(two_classes):
    def vandal(X, y):
        X -= X.mean(axis=0)
        y[:] = 0
        return X.std(axis=0)

    copies = [array.copy() for array in two_classes]
    fit(*two_classes, statistic=vandal)
    for array, copy in zip(two_classes, copies, strict=True):
        assert_array_equal(array, copy)


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        (lambda X, y: X, r"shape \(40, 30\)"),
        (lambda X, y: X.mean(), "axis=0"),
        (lambda X, y: None, "dtype object"),
        (lambda X, y: np.unique(X[:, 0]), "on a resample"),
        (lambda X: X[0], r"function of \(X, y\)"),
        (FunctionStatistic(lambda X, y: X[0], tail="top"), "tail must be one of"),
        (FunctionStatistic(lambda X, y: X[0], bounds=(0, 1)), "outside its bounds"),
        (TwoSampleT, "an instance"),
    ],
)
def test_bad_statistics(two_classes, statistic, message):
    with pytest.raises(ValueError, match=message):
        fit(*two_classes, statistic=statistic)
