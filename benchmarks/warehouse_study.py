"""Sums up run folders of `compare` as the study of Whitley et al., and those of `correlate`.

python -m benchmarks.warehouse_study RUN...
"""

import sys
from collections import defaultdict

import numpy as np
from scipy import stats

import twinloop
from benchmarks.common import print_table
from twinloop.result import Result
from twinloop.statistics import crossed_test, holm

SHOWN = {"mean_time_at_dock": ".1f", "average_inventory": ",.0f", "makespan": ",.0f"}
# The paper's conclusions, as pairs of the method that it found better and the other.
CLAIMS = {
    "every method beats random sampling": [
        (name, "random")
        for name in (
            "greedy",
            "lds",
            "genitor",
            "genitor-heuristic",
            "2opt",
            "2opt-heuristic",
            "swap",
            "swap-heuristic",
        )
    ],
    "GENITOR beats local search": [
        (f"genitor{start}", f"{name}{start}")
        for name in ("2opt", "swap")
        for start in ("", "-heuristic")
    ],
    "heuristic starts help": [(f"{name}-heuristic", name) for name in ("genitor", "2opt", "swap")],
    "swap is no better than 2-opt": [("swap", "2opt"), ("swap-heuristic", "2opt-heuristic")],
    "LDS is no better than greedy": [("lds", "greedy")],
}


def study(runs: list[Result]) -> None:
    samples = defaultdict(list)
    for row in (row for run in runs for row in run.rows("trials")):
        for metric in (*SHOWN, "objective"):
            samples[row["simulator"], metric, row["method"]].append(row[metric])
    methods = list(dict.fromkeys(method for _, _, method in samples))
    trials = len(samples["twin", "objective", methods[0]])
    print(f"{trials} trials a method in {sum(run.summary['seconds'] for run in runs):,.0f} s\n")
    columns = [(simulator, metric) for simulator in ("coarse", "twin") for metric in SHOWN]

    def cell(simulator: str, metric: str, method: str) -> str:
        values, form = samples[simulator, metric, method], SHOWN[metric]
        return f"{np.mean(values):{form}} ({np.std(values, ddof=1):{form}})"

    rows = [(method, *(cell(*column, method) for column in columns)) for method in methods]
    print_table(("method", *map(" ".join, columns)), rows)
    # Several runs must share a seed, so that their trials met the same days.
    days = defaultdict(list)
    for row in (row for run in runs for row in run.rows("replications")):
        days[row["method"]].append(row["objective"])
    scores = {m: np.reshape(days[m], (len(samples["twin", "objective", m]), -1)) for m in methods}
    print(
        "ANOVA of the twin's objective by method: F = {:,.0f}, p = {:.2g}\n".format(
            *crossed_test([*scores.values()], days_vary=True)
        )
    )
    # The coarse simulator has no days, so the classical tests hold for it.
    nominal = {method: samples["coarse", "objective", method] for method in methods}
    print(
        "The same in the coarse simulator: F = {:,.0f}, p = {:.2g}\n".format(
            *stats.f_oneway(*nominal.values())
        )
    )
    pairs = [(claim, *pair) for claim, own in CLAIMS.items() for pair in own]
    raw = [crossed_test([scores[first], scores[second]], True)[1] for _, first, second in pairs]
    corrected = holm([1.0 if p is None else p for p in raw])
    tests = [
        (
            claim,
            first,
            second,
            f"{np.mean(scores[first]) - np.mean(scores[second]):.2f}",
            f"{p:.2g}",
            f"{stats.ttest_ind(nominal[first], nominal[second], equal_var=False).pvalue:.2g}",
        )
        for (claim, first, second), p in zip(pairs, corrected, strict=True)
    ]
    print_table(
        ("claim", "first", "second", "difference of objective", "corrected p", "coarse p"), tests
    )


def correlation(run: Result) -> None:
    rows = []
    for key in ("correlation", "search_model", "nominal_model"):
        for pool, metrics in run.summary[key].items():
            errors = [
                f"{metrics[name]['bias'] / metrics[name]['twin_mean']:+.1%}"
                for name in ("mean_time_at_dock", "average_inventory")
            ]
            own = metrics["objective"]
            ranks = (
                f"{own[name] or float('nan'):.2f}" for name in ("spearman", "spearman_ceiling")
            )
            rows.append((key, pool, own["n"], own["replications"], *errors, *ranks))
    print(f"{run.scenario.name}: searches of {run.summary['search_budget']:,.2f}\n")
    header = ("model", "pool", "plans", "runs", "time", "inventory", "Spearman", "ceiling")
    print_table(header, rows)
    efforts = [row for row in run.rows("effort") if row["metric"] == "objective"]
    print_table(
        ("search", "budget", "twin objective"),
        [
            (r["search"], f"{r['budget']:,.2f}", f"{r['twin']:.2f} ± {r['margin']:.2f}")
            for r in efforts
        ],
    )


def main(folders: list[str]) -> None:
    runs = [twinloop.open_run(folder) for folder in folders]
    if trials := [run for run in runs if run.rows("trials")]:
        study(trials)
    for run in runs:
        if run.rows("effort"):
            correlation(run)


if __name__ == "__main__":
    main(sys.argv[1:])
