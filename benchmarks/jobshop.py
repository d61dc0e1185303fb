"""The job shop's search on public instances, on the press shop, and at scale.

python -m benchmarks.jobshop DATA [PART ...] [--seconds S]

The parts: jobshop, flexible_jobshop, wt_sds, wt_sds_loose, sequences, press-shop, methods,
robust, scale.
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
from optimizer.search.budget import Search
from scenarios.jobshop.generator import generate
from scenarios.scenario import Scenario
from twinloop.kinds.jobshop import KIND

LARGE_SECONDS = 30
EVALUATIONS = 400_000


def solve(scenario: Any, seconds: float) -> twinloop.Result:
    result = twinloop.plan(scenario, seconds=seconds, replications=0)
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


def own_best(scenario: Scenario, method: str, **budget: Any) -> tuple[str, str]:
    """A method's own tardiness and evaluations. `plan` would fall back on the baseline."""
    coarse, search = KIND.coarse(scenario), Search(workers=2, **budget)
    plan = KIND.methods[method].search(coarse, search).plans[0]
    if broken := KIND.check_plan(scenario, plan):
        raise RuntimeError(f"The plan breaks a rule: {broken[0]}")
    return f"{coarse.nominal(plan)['tardiness']:,.0f}", f"{search.spent:,}"


def press_shop(data: Path, seconds: float) -> None:
    result = solve(data / "scenarios" / "press-shop", seconds)
    print(f"Tardiness {result.nominal['tardiness']:,.0f}, bound {result.summary['bound']:,.0f}.\n")


def methods(data: Path) -> None:
    scenario = twinloop.read(data / "scenarios" / "press-shop")
    rows = ([name, *own_best(scenario, name, evaluations=EVALUATIONS)] for name in KIND.methods)
    print_table(["Method", "Tardiness", "Evaluations"], rows)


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

    print_table(["Rule", "Tardiness"], ([name, own_best(scenario, name)[0]] for name in RULES))
    began = time.perf_counter()
    tardiness = solve(scenario, LARGE_SECONDS).nominal["tardiness"]
    seconds = time.perf_counter() - began
    print(f"auto: tardiness {tardiness:,.0f} in {seconds:.1f} s and {peak_megabytes():.0f} MB.\n")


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
        "methods": lambda: methods(data),
        "robust": lambda: robust(seconds),
        "scale": scale,
    }
    for part in arguments.parts or parts:
        print(f"### {part}\n")
        parts[part]()


if __name__ == "__main__":
    main()
