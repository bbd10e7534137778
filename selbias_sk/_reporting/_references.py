"""The works that reports cite, and a paragraph of methods that lists them."""

from collections.abc import Iterable

from ._records import Provenance
from ._text import paragraph

#: Each citation in the text, and its full reference.
_REFERENCES = {
    "Agresti and Coull, 1998": "Agresti, A. and Coull, B. A. (1998). Approximate is "
    'better than "exact" for interval estimation of binomial proportions. The American '
    "Statistician 52(2), 119-126.",
    "Bigdeli et al., 2016": "Bigdeli, T. B., Lee, D., Webb, B. T., Riley, B. P., "
    "Vladimirov, V. I., Fanous, A. H., Kendler, K. S. and Bacanu, S.-A. (2016). A "
    "simple yet accurate correction for winner's curse can predict signals discovered "
    "in much larger genome scans. Bioinformatics 32(17), 2598-2603.",
    "Cox, 1972": "Cox, D. R. (1972). Regression models and life-tables. Journal of the "
    "Royal Statistical Society, Series B 34(2), 187-220.",
    "Cox and Reid, 1987": "Cox, D. R. and Reid, N. (1987). Parameter orthogonality and "
    "approximate conditional inference. Journal of the Royal Statistical Society, "
    "Series B 49(1), 1-39.",
    "Davison et al., 1986": "Davison, A. C., Hinkley, D. V. and Schechtman, E. (1986). "
    "Efficient bootstrap simulation. Biometrika 73(3), 555-566.",
    "Efron, 2011": "Efron, B. (2011). Tweedie's formula and selection bias. Journal of "
    "the American Statistical Association 106(496), 1602-1614.",
    "Gaffke, 2005": "Gaffke, N. (2005). Three test statistics for a nonparametric "
    "one-sided hypothesis on the mean of a nonnegative variable. Mathematical Methods "
    "of Statistics 14(4), 451-467.",
    "Ghosh et al., 2008": "Ghosh, A., Zou, F. and Wright, F. A. (2008). Estimating "
    "odds ratios in genome scans: an approximate conditional likelihood approach. The "
    "American Journal of Human Genetics 82(5), 1064-1074.",
    "Hsu, 1984": "Hsu, J. C. (1984). Constrained simultaneous confidence intervals for "
    "multiple comparisons with the best. The Annals of Statistics 12(3), 1136-1144.",
    "James and Stein, 1961": "James, W. and Stein, C. (1961). Estimation with "
    "quadratic loss. Proceedings of the Fourth Berkeley Symposium on Mathematical "
    "Statistics and Probability 1, 361-379.",
    "Kline and Santos, 2012": "Kline, P. and Santos, A. (2012). A score based approach "
    "to wild bootstrap inference. Journal of Econometric Methods 1(1), 23-41.",
    "Law et al., 2014": "Law, C. W., Chen, Y., Shi, W. and Smyth, G. K. (2014). voom: "
    "precision weights unlock linear model analysis tools for RNA-seq read counts. "
    "Genome Biology 15(2), R29.",
    "Mogstad et al., 2024": "Mogstad, M., Romano, J. P., Shaikh, A. M. and Wilhelm, D. "
    "(2024). Inference for ranks with applications to mobility across neighbourhoods "
    "and academic achievement across countries. Review of Economic Studies 91(1), "
    "476-518.",
    "Morris, 1983": "Morris, C. N. (1983). Parametric empirical Bayes inference: "
    "theory and applications. Journal of the American Statistical Association 78(381), "
    "47-55.",
    "Morrison and Simon, 2017": "Morrison, J. and Simon, N. (2017). Rank conditional "
    "coverage and confidence intervals in high dimensional problems. arXiv:1702.06986.",
    "Politis and Romano, 1992": "Politis, D. N. and Romano, J. P. (1992). A circular "
    "block-resampling procedure for stationary data. In R. LePage and L. Billard "
    "(eds.), Exploring the Limits of Bootstrap, 263-270. New York: Wiley.",
    "Schmeiser, 1982": "Schmeiser, B. (1982). Batch size effects in the analysis of "
    "simulation output. Operations Research 30(3), 556-568.",
    "Smyth, 2004": "Smyth, G. K. (2004). Linear models and empirical Bayes methods for "
    "assessing differential expression in microarray experiments. Statistical "
    "Applications in Genetics and Molecular Biology 3(1), Article 3.",
    "Stephens, 2017": "Stephens, M. (2017). False discovery rates: a new deal. "
    "Biostatistics 18(2), 275-294.",
    "Tan et al., 2014": "Tan, K. M., Simon, N. and Witten, D. (2014). Selection bias "
    "correction and effect size estimation under dependence. arXiv:1405.4251.",
    "Wager, 2014": "Wager, S. (2014). A geometric approach to density estimation with "
    "additive noise. Statistica Sinica 24(2).",
    "Wu, 1986": "Wu, C. F. J. (1986). Jackknife, bootstrap and other resampling "
    "methods in regression analysis. The Annals of Statistics 14(4), 1261-1295.",
}
_RANK_WISE = "the rank-wise bootstrap (Tan et al., 2014)"
RANK_WISE_BOOTSTRAP = (
    f"{_RANK_WISE}, which subtracts from each estimate the mean bootstrap error at its "
    "rank"
)
NOTHING_RAN = "No correction was made, so there is no method to describe."


def methods(steps: Iterable[str], own: Iterable[str] = ()) -> str:
    """A paragraph of the usual steps and the package's ``own``, and its references."""
    if own := [f"({number}) {step}" for number, step in enumerate(own, 1)]:
        own.insert(
            0,
            "The cited methods are published, as articles or preprints. The following "
            "steps are the package's own, and only its manual describes them.",
        )
    text = paragraph([*steps, *own])
    cited = [full for short, full in _REFERENCES.items() if f"({short})" in text]
    return "\n".join([f"{text}\n\nReferences", *cited])


def corrected_by(method: str, record: Provenance) -> str:
    return (
        f"Selection bias was corrected with selbias-sk {record['version']}, by "
        f"{method}."
    )


def further_passes(record: Provenance) -> list[str]:
    if (n_passes := record["n_passes"]) == 1:
        return []
    if n_passes == 2:
        times = "a second time, with the first"
    else:
        times = f"{n_passes} times, each time with the latest"
    return [f"The bias was estimated {times} corrected values as the truth."]


def of_earlier_release(method: str | None = None) -> str:
    method = method or _RANK_WISE
    return methods(
        [
            f"Selection bias was corrected by {method}, in an earlier release of "
            "selbias-sk. That release did not record its settings or its own further "
            "steps, so run the correction again for a full account."
        ]
    )
