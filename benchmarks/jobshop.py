"""The job shop's search on public instances, on the press shop, and at scale.

python -m benchmarks.jobshop DATA [PART ...] [--seconds S]

The parts: jobshop, flexible_jobshop, wt_sds, wt_sds_loose, sequences, press-shop, robust, scale.
"""

import argparse
import csv
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import twinloop
from benchmarks.common import best_known, peak_megabytes, print_table
from benchmarks.jobshop_instances import COMPARED, gap_table, instance_file
from optimizer.jobshop.priorities import RULES
from scenarios.jobshop.generator import generate

LARGE_SECONDS = 30


def solve(scenario: Any, seconds: float, method: str = "auto") -> twinloop.Result:
    result = twinloop.plan(scenario, seconds=seconds, replications=0, method=method)
    if not result.feasible:
        raise RuntimeError(f"The plan breaks a rule: {result.violations[0]}")
    return result


def public(data: Path, family: str, names: Sequence[str], seconds: float) -> None:
    metric = "tardiness" if family == "wt_sds" else "makespan"
    values = ((n, solve(instance_file(data, family, n), seconds).nominal[metric]) for n in names)
    gap_table(values, best_known(data / "public" / family))


def single_machine(data: Path, seconds: float, tight: bool) -> None:
    """Instances from 41 on have tight due dates. The others' optima are near 0."""
    names = best_known(data / "public" / "wt_sds")
    public(data, "wt_sds", [n for n in names if (int(n.split("_")[-1]) > 40) == tight], seconds)


def sequences(data: Path) -> None:
    """Tanaka and Araki's optimal sequences, through the rule checker and the coarse model."""
    folder = data / "public" / "wt_sds"
    with (folder / "optimal_sequences.csv").open(newline="") as file:
        published = list(csv.reader(file))[1:]
    rows = []
    for number, value, *jobs in published:
        plan = [{"job": job, "step": 1, "machine": "M1"} for job in jobs]
        result = twinloop.validate(folder / f"wt_sds_{number}.instance", plan, replications=0)
        rows.append([number, value, f"{result.nominal['tardiness']:.0f}", result.feasible])
    print_table(["Instance", "Published", "Evaluated", "Feasible"], rows)


def press_shop(data: Path, seconds: float) -> None:
    scenario = twinloop.read(data / "scenarios" / "press-shop")
    results = ((name, solve(scenario, seconds, name)) for name in ("auto", "ga", "random", *RULES))
    print_table(
        ["Method", "Tardiness", "Evaluations"],
        (
            [n, f"{r.nominal['tardiness']:,.0f}", f"{r.summary['evaluations']:,}"]
            for n, r in results
        ),
    )


def robust(seconds: float) -> None:
    """What the search for the twin gains on the bundled example, over the same fresh days."""
    nominal = solve("press-line", seconds).plan_rows()
    whole = twinloop.plan("press-line", seconds=seconds).plan_rows()
    rows = []
    for name, plan in (("Nominal search only", nominal), ("The whole loop", whole)):
        result = twinloop.validate("press-line", plan, replications=200, seed=1)
        twin = "{mean:,.0f} ({low:,.0f} to {high:,.0f})".format(**result.twin["tardiness"])
        rows.append([name, f"{result.nominal['tardiness']:,.0f}", twin])
    print_table(["Plan", "Nominal tardiness", "In the twin"], rows)


def scale() -> None:
    scenario = twinloop.read(generate(jobs=1000, stages=5, machines_per_stage=4, families=20))

    def row(method: str) -> list[str]:
        began = time.perf_counter()
        tardiness = solve(scenario, LARGE_SECONDS, method).nominal["tardiness"]
        seconds = time.perf_counter() - began
        return [method, f"{tardiness:,.0f}", f"{seconds:.1f}", f"{peak_megabytes():.0f}"]

    print_table(["Method", "Tardiness", "Seconds", "Peak MB"], map(row, (*RULES, "auto")))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--seconds", type=float, default=10)
    arguments = parser.parse_args()
    data, seconds = arguments.data, arguments.seconds
    parts = {
        "jobshop": lambda: public(data, "jobshop", COMPARED["jobshop"], seconds),
        "flexible_jobshop": lambda: public(
            data, "flexible_jobshop", COMPARED["flexible_jobshop"], seconds
        ),
        "wt_sds": lambda: single_machine(data, seconds, tight=True),
        "wt_sds_loose": lambda: single_machine(data, seconds, tight=False),
        "sequences": lambda: sequences(data),
        "press-shop": lambda: press_shop(data, seconds),
        "robust": lambda: robust(seconds),
        "scale": scale,
    }
    for part in arguments.parts or parts:
        print(f"### {part}\n")
        parts[part]()


if __name__ == "__main__":
    main()
