"""The allocation kind against published optima, plain HiGHS and pymoo's NSGA-II.

python -m benchmarks.allocation [DATA] PART... [--seconds S]

The parts network, large, large-highs and paper run from a clone. The part public needs DATA.
"""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import twinloop
from benchmarks.allocation_peers import Figures, highs_front, highs_least_cost, nsga2_front
from benchmarks.common import peak_megabytes, print_table
from benchmarks.inputs import BEST_KNOWN, instance_file, parse_parts, synthetic
from scenarios.allocation.examples import atoum
from scenarios.allocation.generator import generate
from scenarios.scenario import Scenario
from twinloop import Result

GENETIC_METHODS = ("ga-ideal", "ga", "genitor-ideal", "genitor")
PAPER_EVALUATIONS = 200 * 500
TRIALS = 10


def front_of(result: Result) -> Figures:
    return [(row["cost"], row["time"]) for row in result.rows("front")]


def hypervolumes(fronts: list[Figures]) -> list[float]:
    """With each objective scaled to its range over all the fronts, up to the point (1.1, 1.1)."""
    import numpy as np
    from pymoo.indicators.hv import HV

    everything = np.array([point for front in fronts for point in front])
    low, span = everything.min(axis=0), np.ptp(everything, axis=0)
    measure = HV(ref_point=np.array([1.1, 1.1]))
    return [float(measure((np.array(front) - low) / span)) if front else 0.0 for front in fronts]


def ends(front: Figures) -> list[str]:
    return [f"{min(values):,.2f}" for values in zip(*front, strict=True)] or ["none", "none"]


def public(data: Path | None, seconds: float = 10) -> None:
    def rows(family: str) -> Iterator[list[str]]:
        gaps: list[tuple[float, float]] = []
        for name, optimum in BEST_KNOWN[family].items():
            scenario = twinloop.read(instance_file(data, family, name))
            result = twinloop.plan(scenario, seconds=seconds, replications=0)
            assert result.feasible
            summary, (theirs, took) = result.summary, highs_least_cost(scenario, seconds)
            gaps.append((result.nominal["cost"] / optimum - 1, theirs / optimum - 1))
            bound = "proven" if summary["optimal"] else f"{summary['bound']:,.0f}"
            ours = [f"{gaps[-1][0]:.3%}", bound, f"{summary['seconds']:.1f}"]
            yield [name, f"{optimum:,.0f}", *ours, f"{gaps[-1][1]:.3%}", f"{took:.1f}"]
        ours_mean, their_mean = (f"{mean(column):.3%}" for column in zip(*gaps, strict=True))
        yield ["mean", "", ours_mean, "", "", their_mean, ""]

    for family in ("gap", "sscflp"):
        header = [family, "optimum", "gap", "bound", "seconds", "HiGHS gap", "HiGHS seconds"]
        print_table(header, rows(family))


def network(data: Path | None, seconds: float = 30) -> None:
    scenario = synthetic(data, "network")
    result = twinloop.plan(scenario, seconds=seconds, replications=0)
    fronts = {
        "auto": front_of(result),
        "HiGHS, 20 weighted sums": highs_front(scenario, seconds, 20),
        "NSGA-II": nsga2_front(scenario, seconds),
    }
    volumes = hypervolumes(list(fronts.values()))
    print_table(
        ["network", "points", "least cost", "least time", "hypervolume"],
        (
            [name, len(front), *ends(front), f"{volume:.4f}"]
            for (name, front), volume in zip(fronts.items(), volumes, strict=True)
        ),
    )
    print(f"auto took {result.summary['seconds']} s. Bounds: {result.summary['bounds']}")


LARGE = ["10,000 x 20", "points", "least cost", "least time", "seconds", "peak MB"]


def large(_data: Path | None, seconds: float = 60) -> None:
    result = twinloop.plan(generate(10_000, 20), seconds=seconds, replications=0)
    assert result.feasible
    front, summary = front_of(result), result.summary
    bounds = [f"{summary['bounds'][metric]:,.2f}" for metric in ("cost", "time")]
    ours = ["auto", len(front), *ends(front), summary["seconds"], round(peak_megabytes())]
    print_table(LARGE, [ours, ["its bounds", "", *bounds, "", ""]])


def large_highs(_data: Path | None, seconds: float = 60) -> None:
    scenario, began = generate(10_000, 20), time.perf_counter()
    front = highs_front(scenario, seconds, 2)
    took = round(time.perf_counter() - began, 1)
    row = ["HiGHS, the two ends", len(front), *ends(front), took, round(peak_megabytes())]
    print_table(LARGE, [row])


def paper(_data: Path | None) -> None:
    """The paper's experiment: each genetic method with equal and with rising capacities.

    The paper's fitness values cannot be compared between runs, so this gives the exact front's
    ends, and how many of its points each method finds at the paper's budget.
    """

    def row(name: str, scenario: Scenario) -> list[object]:
        options = {"evaluations": PAPER_EVALUATIONS, "replications": 0, "workers": 1}
        exact = set(front_of(twinloop.plan(scenario, **options)))
        found = [
            mean(
                len(exact & set(front_of(twinloop.plan(scenario, method=m, seed=s, **options))))
                for s in range(TRIALS)
            )
            for m in GENETIC_METHODS
        ]
        total = sum(warehouse["capacity"] for warehouse in scenario.rows("warehouses"))
        return [name, f"{total:,.0f}", *ends(list(exact)), len(exact), *(f"{n:.1f}" for n in found)]

    rising = atoum(rise=0.1)
    level = mean(warehouse["capacity"] for warehouse in rising.rows("warehouses"))
    # Rising capacities also add up to more. The last case has that total, evenly spread.
    cases = {"equal": atoum(), "rising by 10%": rising, "equal, at that total": atoum(level)}
    header = ["capacities", "total", "least cost", "least time", "exact front", *GENETIC_METHODS]
    print_table(header, (row(*case) for case in cases.items()))


def main() -> None:
    parts = {
        part.__name__.replace("_", "-"): part
        for part in (public, network, large, large_highs, paper)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, help="for each run, in place of the usual limit")
    arguments = parse_parts(parser, parts)
    for name in arguments.parts or ["network", "paper"]:
        timed = arguments.seconds and name != "paper"
        parts[name](arguments.data, *([arguments.seconds] if timed else []))


if __name__ == "__main__":
    main()
