"""The winner of a finished search, from one score for each trial.

The truth of a real search is an independent test score, which is noisy itself. That
noise is in both RMSEs, and is added to an interval before its coverage is counted.
Errors are pooled over a source's tasks in two ways: in their own units, and as a
fraction of each task's raw RMSE, which gives a task with no optimism as much say as any
other. Biases are such fractions.
"""

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file, verdict
from selbias_sk.model_selection import (
    correct_cv_results,
    leaderboard_from_scores,
    leaderboard_from_trials,
)
from simulations.search_algorithms import available_searches
from simulations.tuning_tasks import TASKS, KernelTrials, draw_sample

ITEM_TABLES = ["humaneval_plus", "cruxeval_output", "cifar101", "ucr", "m3"]
OPTIONS = {"n_boot": 300, "random_state": 0}


def outcome(task, values, truth, noise, n_test=np.inf, adapts=False, fuller=None):
    """``fuller`` is the table from the scores by item or by fold, if there are any."""
    table = leaderboard_from_trials(
        values, baseline=0, sequential=adapts, **noise, **OPTIONS
    ).sort_index()
    best, first = np.nanargmax(values), np.argmax(truth)
    row, gain = table.loc[best], truth[best] - truth[0]
    error = row["corrected"] - truth[best]
    length = abs(row["lower" if error > 0 else "upper"] - row["corrected"])
    p = np.clip(truth[best], 0, 1)
    result = {
        "task": task,
        "raw": row["score"] - truth[best],
        "ours": error,
        "fuller": np.nan if fuller is None else fuller["corrected"][best] - truth[best],
        "covered": abs(error) <= np.hypot(length, 1.96 * np.sqrt(p * (1 - p) / n_test)),
    }
    if np.isinf(n_test):
        ranks = [(truth > truth[best]).sum() + 1, (truth >= truth[best]).sum()]
        result |= {
            "best in set": table["could_be_best"][first],
            "rank": row["best_rank"] <= ranks[1] and ranks[0] <= row["worst_rank"],
            "gain": row["gain_lower"] <= gain <= row["gain_upper"],
        }
    return result


def with_items_hidden(task, scores, truth, adapts=False):
    values, best = scores.mean(axis=0), scores[:, scores.mean(axis=0).argmax()]
    if np.isin(scores, [0, 1]).mean() > 0.5:  # Some average several attempts.
        noise = {"n_items": len(scores)}
    else:  # Predictions that have these losses.
        y = np.linspace(0, 1, len(scores))
        noise = {"se": best.std(ddof=1) / len(best) ** 0.5}
        if scores.max() <= 0:
            noise = {
                "scoring": "neg_mean_absolute_error",
                "y_true": y,
                "y_pred": y + best,
            }
    fuller = leaderboard_from_scores(scores, sequential=adapts, **OPTIONS)
    result = outcome(task, values, truth, noise, adapts=adapts, fuller=fuller)
    leaders = scores[:, np.argsort(-values)[: len(values) // 4]]
    pairs = (
        pd.DataFrame(leaders).corr().to_numpy()[np.triu_indices(leaders.shape[1], 1)]
    )
    return result | {"correlation": pd.Series(pairs).median()}


def of_subsample(scores, n_items, seed):
    rng = np.random.default_rng(seed)
    scores = scores[:, rng.permutation(scores.shape[1])]  # Any may be the baseline.
    sample = scores[rng.integers(len(scores), size=n_items)]
    return with_items_hidden(n_items, sample, scores.mean(axis=0))


def of_tuner(search, adapts, task, seed):
    rng = np.random.default_rng(seed)
    trials = KernelTrials(*draw_sample(task, rng), rng)
    search(trials, rng)
    scores, truth = np.transpose(trials.scores), np.array(trials.truth)
    return with_items_hidden(task, scores, truth, adapts)


def shared_gap(val, test):
    """The gap between the two scores that is no selection, from the better half."""
    both = val + test
    return (val - test)[both >= np.median(both)].mean()


def of_architectures(task, choices, val, truth, n_val, n_test, adapts, seed):
    """150 trials: at random, or by regularised evolution (Real et al., 2019)."""
    rng = np.random.default_rng(seed)
    tried = list(rng.choice(len(val), 20 if adapts else 150, replace=False))
    while len(tried) < 150:
        parent = max(rng.choice(tried[-20:], 5, replace=False), key=val.__getitem__)
        distance = (choices != choices[parent]).sum(axis=1)
        distance[tried] = choices.shape[1] + 1
        tried.append(rng.choice(np.flatnonzero(distance == distance.min())))
    return outcome(task, val[tried], truth[tried], {"n_items": n_val}, n_test, adapts)


def of_bayesian_search(task, folds, test, n_val, n_test):
    known = np.isfinite(folds).all(axis=1) & np.isfinite(test)
    folds, test = folds[known].astype(float), test[known].astype(float)
    values, fuller = (
        folds.mean(1),
        correct_cv_results(folds.T, sequential=True, **OPTIONS),
    )
    truth = test + shared_gap(values, test)
    return outcome(task, values, truth, {"n_items": n_val}, n_test, True, fuller)


def load(name):
    with np.load(shared_file("data", f"{name}.npz")) as data:
        return dict(data)


def real_sources(n_runs, step, seed):
    """Each source's name, whether it adapts, and its jobs."""
    d = load("lcdb")
    for name, rows in [
        ("up to 300", d["n_val"] <= 300),
        ("over 300", d["n_val"] > 300),
    ]:
        jobs = []
        for i in np.flatnonzero(rows)[::step]:
            val, test = (d[key][i].astype(float) for key in ("val", "test"))
            ran, noise = ~np.isnan(val), {"n_items": d["n_val"][i]}
            job = delayed(outcome)
            jobs.append(job(d["task"][i], val[ran], test[ran], noise, d["n_test"][i]))
        yield f"lcdb, {name} items", False, jobs

    d = load("nas_graph")
    choices = d["arch"][:, None] // 10 ** np.arange(5) % 10
    for name, adapts in [("random", False), ("evolution", True)]:
        jobs = []
        for t, (val, test) in enumerate(zip(1.0 * d["val"], d["test"], strict=True)):
            data = val, test + shared_gap(val, test), d["n_val"][t], d["n_test"][t]
            jobs += [
                delayed(of_architectures)(t, choices, *data, adapts, [seed, t, run])
                for run in range(4 * n_runs)
            ]
        yield f"nas_graph, {name}", adapts, jobs

    jobs = []
    for _, run in pd.read_csv(shared_file("data", "prompt_searches.csv")).groupby(
        "search"
    ):
        val, test = run["val"].to_numpy(), run["test"].to_numpy()
        truth, task = test + (val - test)[:10].mean(), run["task"].iloc[0]
        jobs.append(delayed(outcome)(task, val, truth, {"n_items": 300}, 500, True))
    yield "prompt_searches", True, jobs[::step]

    d = load("bayes_searches")
    each = zip(
        *(d[k] for k in ("task", "folds", "test", "n_val", "n_test")), strict=True
    )
    yield (
        "bayes_searches",
        True,
        [delayed(of_bayesian_search)(*s) for s in each][::step],
    )

    for name in ITEM_TABLES:
        scores = load(name)["scores"].astype(float)
        sizes = [n for n in (30, 100, 300) if n < len(scores)]
        jobs = [
            delayed(of_subsample)(scores, n, [seed, n, run])
            for n in sizes
            for run in range(20 * n_runs)
        ]
        yield f"{name}, items hidden", False, jobs


def simulated_sources(n_runs, tasks, seed):
    for s, (name, search) in enumerate(available_searches().items()):
        jobs = [
            delayed(of_tuner)(search, name != "random", task, [seed, s, t, run])
            for t, task in enumerate(tasks)
            for run in range(n_runs)
        ]
        yield f"simulated, {name}", name != "random", jobs


def summarise(outcomes):
    runs = pd.DataFrame(outcomes)
    scale = (runs["raw"] ** 2).groupby(runs["task"]).transform("mean") ** 0.5
    errors = runs[["raw", "ours", "fuller"]].div(scale.where(scale > 0), axis=0)
    pooled = (runs[["raw", "ours", "fuller"]] ** 2).mean() ** 0.5
    rmse = [*pooled.iloc[1:] / pooled["raw"], (errors["ours"] ** 2).mean() ** 0.5]
    rates = runs.reindex(
        columns=["covered", "best in set", "rank", "gain", "correlation"]
    )
    return [*rmse, *errors.mean(), *100 * rates.astype(float).mean()]


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0, help="draws other samples")
    arguments = arguments.parse_args()
    quick, seed = arguments.quick, arguments.seed
    n_runs, step, n_jobs = (1, 500, 1) if quick else (40, 1, -1)
    sources = list(simulated_sources(n_runs, list(TASKS)[:: 4 if quick else 1], seed))
    if shared_file() is not None:
        sources = [*real_sources(n_runs, step, seed), *sources]
    found = np.array([summarise(Parallel(n_jobs)(jobs)) for _, _, jobs in sources])
    rows = [
        [name, len(jobs), *cells(row[:6]), *cells(row[6:], 0)]
        for (name, _, jobs), row in zip(sources, found, strict=True)
    ]
    header = [
        "source",
        "searches",
        "RMSE over raw",
        "by item",
        "tasks alike",
        "raw bias",
    ]
    header += [
        "bias",
        "by item",
        "% covered",
        "best in set",
        "rank",
        "gain",
        "correlation, %",
    ]
    print_table("The winner, from one score for each trial", header, rows)

    fixed = np.array([not adapts for _, adapts, _ in sources])
    aims = [
        ("largest RMSE", found[:, 0].max(), 0, 1.05),
        ("the same, with tasks alike", found[:, 2].max(), 0, 1.05),
        ("median RMSE", np.median(found[:, 0]), 0, 0.9),
        (
            "least % covered, if the search does not adapt",
            found[fixed, 6].min(),
            90,
            100,
        ),
    ]
    rows = [
        [a, f"{x:.3g}", f"{lo} to {hi}", verdict(lo <= x <= hi)]
        for a, x, lo, hi in aims
    ]
    print_table("Aims", ["figure", "value", "aim", ""], rows)


if __name__ == "__main__":
    main()
