"""Does it cost the finished winner anything to pass the pruned trials too?

Searches are run with a paired pruner or a median pruner: real fits on six tasks, and
the models of real benchmarks, tried in a random order on 100 of their items. The
last table is of a hill climb among equal trials, with and without a median pruner.
"""

import warnings

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from benchmarks._common import cells, parser, print_table, shared_file, verdict
from selbias_sk.model_selection import leaderboard_from_scores
from simulations.evaluations import climb
from simulations.search_algorithms import PRUNERS, Trials, available_searches
from simulations.tuning_tasks import TASKS, KernelTrials, draw_sample

BENCHMARKS = ["humaneval_plus", "cifar101", "ucr", "m3"]


class Stored(Trials):
    """Items are drawn with replacement, so a model's mean over all is its truth."""

    def __init__(self, name, rng, pruner):
        super().__init__(100, 0, rng, pruner)
        self.table = np.load(shared_file("data", f"{name}.npz"))["scores"].astype(float)
        self.items = rng.integers(len(self.table), size=100)

    def evaluate(self, model):
        return self.table[self.items, model], self.table[:, model].mean()


def run_search(source, pruner, run):
    rng = np.random.default_rng([run, *f"{source} {pruner.__name__}".encode()])
    if source in BENCHMARKS:
        trials = Stored(source, rng, pruner)
        for model in rng.permutation(trials.table.shape[1]):
            trials.record(model)
        return trials
    task = list(TASKS)[run % len(TASKS)]
    trials = KernelTrials(*draw_sample(task, rng), rng, pruner)
    available_searches()[source](trials, rng)
    return trials


def replication(source, pruner, n_boot, run):
    """The winner's squared errors, and then proportions to show as percentages."""
    trials = run_search(source, pruner, run)
    scores = pd.DataFrame(np.transpose(trials.scores))
    finished = scores.dropna(axis=1)
    with warnings.catch_warnings(action="ignore"):
        tables = [
            leaderboard_from_scores(some, sequential=s, n_boot=n_boot, random_state=run)
            for s in (False, True)
            for some in (finished, scores)
        ]
    best, ours = tables[0].index[0], tables[-1]
    row, truth = ours.loc[best], trials.truth[best]
    estimates = [row["score"], *(table.loc[best, "corrected"] for table in tables)]
    return (
        *(np.array(estimates) - truth) ** 2,
        1 - finished.shape[1] / scores.shape[1],
        ours.index[0] in finished,
        row["lower"] <= truth <= row["upper"],
    )


def climbed(prunes, n_boot, run):
    """The winner's raw and corrected errors, and whether it is covered."""
    scores = climb(np.random.default_rng([run, 1]), 200, 40, prunes)
    row = leaderboard_from_scores(
        scores, sequential=True, n_boot=n_boot, random_state=run
    ).iloc[0]
    return (
        row["score"] - 0.6,
        row["corrected"] - 0.6,
        row["lower"] <= 0.6 <= row["upper"],
    )


def main():
    quick = parser(__doc__).parse_args().quick
    n_runs, n_boot, n_jobs = (1, 40, 1) if quick else (180, 500, -1)
    sources = [
        name for name in ("Optuna's TPE", "random") if name in available_searches()
    ]
    rows = []
    for source in sources + (BENCHMARKS if shared_file() else []):
        for name, pruner in PRUNERS.items():
            means = np.mean(
                Parallel(n_jobs)(
                    delayed(replication)(source, pruner, n_boot, run)
                    for run in range(n_runs)
                ),
                axis=0,
            )
            ratios = [means[4] / means[0], means[4] / means[3], means[2] / means[1]]
            percentages, met = cells(100 * means[5:], 0), max(ratios[1:]) <= 1.1
            rows.append([source, name, *cells(ratios), *percentages, verdict(met)])
    header = ["trials", "pruner", "over raw", "over finished alone", "not sequential"]
    header += ["% pruned", "% first finished", "% covered", ""]
    print_table("The squared error of the finished winner", header, rows)

    rows = []
    for prunes in (False, True):
        raw, ours, covered = np.mean(
            Parallel(n_jobs)(
                delayed(climbed)(prunes, n_boot, run) for run in range(2 * n_runs)
            ),
            axis=0,
        )
        rows.append([prunes, *cells([100 * ours / raw, 100 * covered], 0)])
    print_table("A hill climb", ["pruned", "% of optimism left", "% covered"], rows)


if __name__ == "__main__":
    main()
