"""The job shop's search on public instances, on the press shop, and at scale.

python -m benchmarks.jobshop [DATA] [PART ...] [--seconds S] [--peer]

The parts press-shop, methods, robust and scale run from a clone. The parts jobshop,
flexible_jobshop, operators, assembly, wt_sds, wt_sds_loose and sequences need the public instances
in DATA. With --peer, PyJobShop takes its turn after each public part that it can do.
"""

import argparse
import csv
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import twinloop
from benchmarks.common import peak_megabytes, print_table
from benchmarks.inputs import BEST_KNOWN, instance_file, parse_parts, synthetic
from benchmarks.jobshop_instances import COMPARED, gap_table
from optimizer.jobshop.construction import RULES
from optimizer.search.context import Search
from scenarios.jobshop.generator import generate
from scenarios.scenario import Scenario
from twinloop.kinds.jobshop import KIND
from twinloop.kinds.jobshop.lateness import inherent_tardiness

LARGE_SECONDS = 30
EVALUATIONS = 400_000
MAKESPAN_SETS = ("jobshop", "flexible_jobshop", "operators", "assembly")
PUBLIC = (*MAKESPAN_SETS, "wt_sds", "wt_sds_loose", "sequences")
FROM_A_CLONE = ("press-shop", "methods", "robust", "scale")


def solve(scenario: Any, seconds: float) -> twinloop.Result:
    result = twinloop.plan(scenario, seconds=seconds, replications=0)
    if not result.feasible:
        raise RuntimeError(f"The plan breaks a rule: {result.violations[0]}")
    return result


def public(data: Path, family: str, names: Sequence[str], seconds: float) -> None:
    metric = "tardiness" if family == "wt_sds" else "makespan"
    values = ((n, solve(instance_file(data, family, n), seconds).nominal[metric]) for n in names)
    gap_table(values, family)


def single_machine(data: Path, seconds: float, tight: bool) -> None:
    """Instances from 41 on have tight due dates. The others' optima are near 0."""
    names = BEST_KNOWN["wt_sds"]
    public(data, "wt_sds", [n for n in names if (int(n.split("_")[-1]) > 40) == tight], seconds)


def sequences(data: Path | None) -> None:
    """Tanaka and Araki's optimal sequences, through the rule checker and the coarse model."""
    folder = instance_file(data, "wt_sds", "wt_sds_1").parent
    if not (folder / "optimal_sequences.csv").exists():
        print(f"Skipped: there is no optimal_sequences.csv in {folder}.\n")
        return
    with (folder / "optimal_sequences.csv").open(newline="") as file:
        published = list(csv.reader(file))[1:]
    rows = []
    for number, value, *jobs in published:
        plan = [{"job": job, "step": 1, "machine": "M1"} for job in jobs]
        result = twinloop.validate(folder / f"wt_sds_{number}.instance", plan, replications=0)
        rows.append([number, value, f"{result.nominal['tardiness']:.0f}", result.feasible])
    print_table(["Instance", "Published", "Evaluated", "Feasible"], rows)


def own_best(scenario: Scenario, method: str, **budget: Any) -> tuple[float, int]:
    """A method's own tardiness and evaluations. `plan` would fall back on the baseline."""
    coarse, search = KIND.coarse(scenario), Search(workers=2, **budget)
    plan = KIND.methods[method].search(coarse, search).plans[0]
    if broken := KIND.check_plan(scenario, plan):
        raise RuntimeError(f"The plan breaks a rule: {broken[0]}")
    return coarse.nominal(plan)["tardiness"], search.spent


def press_shop(data: Path | None, seconds: float) -> None:
    result = solve(synthetic(data, "press-shop"), seconds)
    tardiness, inherent = (
        result.nominal["tardiness"],
        inherent_tardiness(result.rows("job_results")),
    )
    print(
        f"Tardiness {tardiness:,.0f}, which is {tardiness / inherent - 1:.1%} above the inherent "
        f"{inherent:,.0f}. The bound is {result.summary['bound']:,.0f}.\n"
    )


def methods(data: Path | None) -> None:
    """Each method at equal evaluations, in the measure of Bean and Norman."""
    scenario = synthetic(data, "press-shop")
    listed = twinloop.validate(scenario, KIND.coarse(scenario).baseline(), replications=0)
    inherent = inherent_tardiness(listed.rows("job_results"))

    def row(name: str) -> list[str]:
        tardiness, spent = own_best(scenario, name, evaluations=EVALUATIONS)
        return [name, f"{tardiness:,.0f}", f"{tardiness / inherent - 1:.0%}", f"{spent:,}"]

    bound = KIND.coarse(scenario).bounds()["tardiness"]
    print(f"Inherent tardiness {inherent:,.0f}, bound {bound:,.0f}.\n")
    print_table(["Method", "Tardiness", "Above inherent", "Evaluations"], map(row, KIND.methods))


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

    print_table(["Rule", "Tardiness"], ([n, f"{own_best(scenario, n)[0]:,.0f}"] for n in RULES))
    began = time.perf_counter()
    tardiness = solve(scenario, LARGE_SECONDS).nominal["tardiness"]
    seconds = time.perf_counter() - began
    print(f"auto: tardiness {tardiness:,.0f} in {seconds:.1f} s and {peak_megabytes():.0f} MB.\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--peer", action="store_true", help="run PyJobShop too")
    arguments = parse_parts(parser, PUBLIC + FROM_A_CLONE)
    data, seconds = arguments.data, arguments.seconds
    parts = {
        **{name: partial(public, data, name, COMPARED[name], seconds) for name in MAKESPAN_SETS},
        "wt_sds": lambda: single_machine(data, seconds, tight=True),
        "wt_sds_loose": lambda: single_machine(data, seconds, tight=False),
        "sequences": lambda: sequences(data),
        "press-shop": lambda: press_shop(data, seconds),
        "methods": lambda: methods(data),
        "robust": lambda: robust(seconds),
        "scale": scale,
    }
    for part in arguments.parts or (parts if data else FROM_A_CLONE):
        print(f"### {part}\n")
        parts[part]()
        if arguments.peer and part in COMPARED:
            print("PyJobShop:\n", flush=True)
            peer = ["-m", "benchmarks.jobshop_peer", str(data), part, f"--seconds={seconds}"]
            subprocess.run([sys.executable, *peer], check=True)


if __name__ == "__main__":
    main()
