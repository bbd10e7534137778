"""Reproduce the paper's Tables 1 to 6, or run its split-half study on your data.

Each cell is our mean (standard error), then the paper's. A * marks a James-Stein,
bootstrap or oracle cell that differs by more than 0.03 and three combined standard
errors. The paper's figures and its real data come from the folder SELBIAS_SHARED.

For Table 7, with the lung data as one row a patient:

    python -m benchmarks.accuracy.paper_tables --data lung.csv --label status \\
        --most-variable 5000 --compare 7
"""

import csv
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import (
    load_npz,
    mean_and_se,
    parser,
    print_table,
    shared_file,
)
from benchmarks._peers import subtract_rank_bias
from selbias_sk import SelectionBiasCorrector, baselines
from selbias_sk._data import check_matrix
from selbias_sk.metrics import relative_mse, split_half_error
from selbias_sk.resampling import ParametricBootstrap
from simulations.paper_designs import DESIGNS

BASELINES = {
    "james-stein": baselines.james_stein,
    "tweedie": baselines.tweedie,
    "nlpden": baselines.nlpden,
    "adaptive shrinkage": baselines.adaptive_shrinkage,
}
BOOTSTRAPS = {name: name for name in ("para-uncor", "para-cor", "nonpara")}
TWO_SAMPLE_BOOTSTRAPS = {
    "para-uncor": "para-uncor",
    "para-cor-wrong": ParametricBootstrap("pooled"),
    "para-cor-right": "para-cor",
    "nonpara": "nonpara",
}
KS = (50, 25, 15)


def t_statistics(X, y=None):
    """Leaner than the built-in statistics when called on one small data set."""
    if y is None:
        return X.mean(axis=0) / X.std(axis=0, ddof=1) * np.sqrt(len(X))
    a, b = X[y == 1], X[y == 0]
    pooled = (len(a) * a.var(axis=0) + len(b) * b.var(axis=0)) / (len(X) - 2)
    return (a.mean(axis=0) - b.mean(axis=0)) / np.sqrt(
        pooled * len(X) / len(a) / len(b)
    )


def oracle(make, n_datasets, seed):
    """Simulated t statistics, as their noise and their slope in the true effects.

    For given noise, a t statistic is linear in its effect. So the noise is drawn once,
    and serves every replication of a design.
    """
    n_features = len(make(random_state=0)[2])
    seeds = np.random.default_rng(seed).integers(2**31, size=n_datasets)

    def simulated(effect):
        effects = np.full(n_features, effect)
        return np.array(
            [t_statistics(*make(effects=effects, random_state=s)[:2]) for s in seeds]
        )

    noise = simulated(0)
    return noise, simulated(1) - noise


def replication(make, oracles, n_boot, seed):
    rng = np.random.default_rng(seed)
    X, y, truth = make(random_state=rng)
    d = t_statistics(X, y)
    corrected = {name: method(d) for name, method in BASELINES.items()}
    for name, bootstrap in (BOOTSTRAPS if y is None else TWO_SAMPLE_BOOTSTRAPS).items():
        options = {"correction": "paper", "random_state": rng}
        corrector = SelectionBiasCorrector("auto", bootstrap, n_boot, **options)
        corrected[name] = corrector.fit(X, y).corrected_
    for name, (noise, slope) in oracles.items():
        corrected[name] = subtract_rank_bias(d, noise + slope * truth, truth)
    for correction in ("ordered", "adaptive"):
        options = {"correction": correction, "random_state": seed[-1]}
        corrector = SelectionBiasCorrector(n_boot=n_boot, **options)
        corrected[correction] = corrector.fit(X, y).corrected_
    errors = {name: relative_mse(c, d, truth) for name, c in corrected.items()}
    if df := make.keywords.get("df"):
        # The paper's Table 4 fits a truth of mean / scale, where ours is mean / sd.
        by_scale = truth * np.sqrt(df / (df - 2))
        errors["james-stein, by scale"] = relative_mse(
            corrected["james-stein"], d, by_scale
        )
    return errors


def simulate(number, n_runs, n_boot, n_jobs):
    """Results by method and then by setting."""
    results = {}
    for column, (setting, make) in enumerate(DESIGNS[number][1].items()):
        oracles = {
            "oracle-cor": oracle(make, n_boot, (number, column)),
            "oracle-uncor": oracle(partial(make, rho=0), n_boot, (number, column)),
        }
        runs = Parallel(n_jobs)(
            delayed(replication)(make, oracles, n_boot, (number, column, run))
            for run in range(n_runs)
        )
        for method in runs[0]:
            results.setdefault(method, {})[setting] = [run[method] for run in runs]
    return results


def split_half(X, y, n_runs, n_boot, n_jobs):
    methods = BASELINES | {"fiqt": baselines.fiqt}
    methods |= {
        b: SelectionBiasCorrector("auto", b, n_boot, correction="paper")
        for b in BOOTSTRAPS
    }
    methods["nonpara, 2 passes"] = SelectionBiasCorrector(
        "auto", "nonpara", n_boot, correction="paper", n_passes=2
    )
    methods |= {
        c: SelectionBiasCorrector(n_boot=n_boot, correction=c)
        for c in ("ordered", "adaptive")
    }
    methods["unadjusted"] = None
    options = {"k": KS, "n_splits": n_runs, "n_jobs": n_jobs, "random_state": 0}
    labels = [f"k={k}" for k in KS]
    return {
        name: dict(zip(labels, split_half_error(m, X, y, **options).T, strict=True))
        for name, m in methods.items()
    }


def paper_cells(number):
    path = shared_file("reference", "paper_tables.csv")
    if path is None:
        return {}
    with path.open() as file:
        return {
            (row["method"], row["setting"]): (float(row["mean"]), float(row["se"]))
            for row in csv.DictReader(file)
            if row["table"] == str(number)
        }


def report(title, results, number, digits):
    paper, rows = paper_cells(number), []
    for method, settings in results.items():
        rows.append([method])
        for setting, values in settings.items():
            mean, se = mean_and_se(values)
            cell = f"{mean:.{digits}f} ({se:.{digits}f})"
            if (method, setting) in paper:
                theirs, their_se = paper[method, setting]
                cell += f" / {theirs:.{digits}f} ({their_se:.{digits}f})"
                differs = abs(mean - theirs) > max(0.03, 3 * np.hypot(se, their_se))
                cell += " *" * bool(differs and method not in ("tweedie", "nlpden"))
            rows[-1].append(cell)
    print_table(title, ["method", *settings], rows)


def read_data(path, label, most_variable):
    if path.suffix == ".npz":
        X, y = load_npz(path)
    else:
        try:
            X = pd.read_csv(path, sep=None, engine="python", encoding="utf-8-sig")
        except (UnicodeError, csv.Error) as error:
            raise SystemExit(
                f"{path} must be delimited text in UTF-8: {error}"
            ) from None
        X.columns = X.columns.str.strip()
        if label not in X:
            raise SystemExit(
                f"{path} has no column {label!r}. Name the column of classes with "
                f"--label; the first ones are {list(X.columns[:5])}."
            )
        y = X.pop(label).to_numpy()
    X, _ = check_matrix(X, allow_nan=False)
    if most_variable:
        X = X[:, np.sort(np.argsort(-X.std(axis=0))[:most_variable])]
    return X, y


def main():
    cli = parser(__doc__)
    add = cli.add_argument
    add("--tables", type=int, nargs="+", choices=range(1, 7), default=range(1, 7))
    add("--data", type=Path, nargs="+", help=".npz with X and y, or delimited text")
    add("--label", default="y", help="the text file's column of classes")
    add("--most-variable", type=int, metavar="N", help="keep the N most variable")
    add("--compare", type=int, choices=(6, 7), help="the paper's table to show too")
    add("--n-jobs", type=int, default=-1)
    args = cli.parse_args()
    sizes = (2, 20, 1) if args.quick else (100, 1000, args.n_jobs)

    for path in args.data or []:
        data = read_data(path, args.label, args.most_variable)
        report(
            f"{path.stem}: split-half error", split_half(*data, *sizes), args.compare, 1
        )
    if args.data:
        return
    for number in args.tables:
        if number in DESIGNS:
            title = f"Table {number}, {DESIGNS[number][0]}: relative MSE"
            report(title, simulate(number, *sizes), number, 3)
        elif path := shared_file("data", "prostate.npz"):
            results = split_half(*load_npz(path), *sizes)
            report("Table 6, prostate: split-half error", results, 6, 1)
        else:
            print("\nTable 6 was not run: set SELBIAS_SHARED, or use --data.")
    print("\nTable 7 was not run: it needs the lung data (GEO GDS2771); see --help.")


if __name__ == "__main__":
    main()
