"""The winner of a search that adapts: sequential=True, the usual correction, and BBC.

Errors are pooled over tasks in two ways: in each task's own points, and as a fraction
of its raw RMSE, which gives a task with little optimism as much say as any other.
Optuna's search needs Optuna, which the doc extra has.
"""

import numpy as np
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, verdict
from benchmarks._peers import bbc
from selbias_sk.model_selection import correct_cv_results, leaderboard_from_scores
from simulations.search_algorithms import available_searches
from simulations.tuning_tasks import TASKS, KernelTrials, draw_sample

METHODS = ["usual", "BBC", "sequential", "from ten folds"]


def replication(search, task, n_boot, seed):
    """The winner's error, raw and by each method, and then what the tables cover."""
    rng = np.random.default_rng(seed)
    trials = KernelTrials(*draw_sample(task, rng), rng)
    search(trials, rng)
    scores, truth = np.transpose(trials.scores), np.array(trials.truth)
    options = {"n_boot": n_boot, "random_state": rng}
    usual = leaderboard_from_scores(scores, **options)
    ours = leaderboard_from_scores(scores, sequential=True, **options)
    folds = {f"split{i}_test_score": scores[i::10].mean(axis=0) for i in range(10)}
    of_folds = correct_cv_results(folds, sequential=True, **options)

    best = usual.index[0]
    rows = [table.loc[best] for table in (usual, ours, of_folds)]
    estimates = [rows[0]["score"], *(row["corrected"] for row in rows)]
    estimates.insert(2, bbc(scores, n_boot, rng))
    covers = [row["lower"] <= truth[best] <= row["upper"] for row in rows[:2]]
    holds_best = [table["could_be_best"][truth.argmax()] for table in (usual, ours)]
    return *(np.array(estimates) - truth[best]), *covers, *holds_best


def figures(runs):
    """The % of optimism left, the RMSE over the raw one, and the % covered.

    ``runs`` has the axes (searches, tasks, replications, values).
    """
    errors, axes = runs[..., :5], (0, 1, 2)
    errors = errors / np.sqrt((errors[..., :1] ** 2).mean(axis=2, keepdims=True))
    bias, rmse = errors.mean(axis=axes), np.sqrt((errors**2).mean(axis=axes))
    return 100 * bias[1:] / bias[0], rmse[1:], 100 * runs[..., 5:].mean(axis=axes)


def main():
    arguments = parser(__doc__)
    arguments.add_argument("--seed", type=int, default=0, help="draws other samples")
    arguments = arguments.parse_args()
    quick, first = arguments.quick, 1000 * arguments.seed
    n_runs, n_boot, n_jobs = (2, 40, 1) if quick else (40, 500, -1)
    searches, tasks = available_searches(), list(TASKS)[:: 4 if quick else 1]
    runs = Parallel(n_jobs)(
        delayed(replication)(search, task, n_boot, [s, t, first + run])
        for s, search in enumerate(searches.values())
        for t, task in enumerate(tasks)
        for run in range(n_runs)
    )
    runs = np.reshape(runs, (len(searches), len(tasks), n_runs, -1))
    adaptive = runs[:-1]  # The last search is random.

    found = {name: figures(runs[[s]]) for s, name in enumerate(searches)}
    found["all but random"] = figures(adaptive)
    found |= {f"on {task}": figures(adaptive[:, [t]]) for t, task in enumerate(tasks)}
    covered = ["usual", "sequential", "the best: usual", "sequential"]
    for part, (title, header, digits) in enumerate(
        [
            ("% of the optimism that is left", METHODS, 0),
            ("RMSE over the raw one", METHODS, 2),
            ("% covered at 95%, and % with the best in could_be_best", covered, 0),
        ]
    ):
        rows = [[name, *cells(row[part], digits)] for name, row in found.items()]
        print_table(title, ["search", *header], rows)

    each = np.array([[found[name][0][2], found[name][2][1]] for name in searches])[:-1]
    (left, rmse, covers), of_random = found["all but random"], found["random"][1]
    in_points = np.sqrt((adaptive[..., :5] ** 2).mean(axis=(0, 1, 2)))
    by_pair = np.sqrt(
        (runs[..., 3] ** 2).mean(axis=2) / (runs[..., 0] ** 2).mean(axis=2)
    )
    s, t = np.unravel_index(by_pair.argmax(), by_pair.shape)
    aims = [
        ("% left in any kind, either way", abs(each[:, 0]).max(), 0, 40),
        ("% covered in any kind", each[:, 1].min(), 85, 100),
        ("% left over all", abs(left[2]), 0, 25),
        ("% covered over all", covers[1], 92, 100),
        ("RMSE over the usual one, in points", in_points[3] / in_points[1], 0, 0.9),
        ("the same, with tasks alike", rmse[2] / rmse[0], 0, 0.9),
        ("the same, for a random search", of_random[2] / of_random[0], 0, 1.03),
    ]
    rows = [
        [a, f"{x:.3g}", f"{lo} to {hi}", verdict(lo <= x <= hi)]
        for a, x, lo, hi in aims
    ]
    print_table("Aims of sequential=True", ["figure", "value", "aim", ""], rows)
    print(f"\nThe worst RMSE is {by_pair.max():.2f} of the raw one:", end=" ")
    print(f"{list(searches)[s]} on {tasks[t]}.")


if __name__ == "__main__":
    main()
