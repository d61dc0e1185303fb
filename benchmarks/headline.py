"""The README's headline figures, in about six minutes on two quiet cores.

python -m benchmarks.headline [DATA] [PART ...]

Only the part `public` needs DATA, and it is skipped without. Compiling, on a first run, is extra.
"""

import argparse
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import fmean
from typing import Any

import twinloop
from benchmarks import chain
from benchmarks.inputs import BEST_KNOWN, HELP, instance_file, parse_parts
from scenarios.allocation.generator import generate as generate_network
from scenarios.delivery.generator import concrete_day

CHAIN_SEEDS, CHAIN_DAYS = 3, 60
# By their keys in the summary of `correlate`.
MODELS = {
    "search_model": "the search's simulator",
    "correlation": "the calibrated prediction",
    "nominal_model": "the nominal model",
}

Lines = Iterator[str]


def _plan(scenario: Any, seconds: float, **options: Any) -> twinloop.Result:
    result = twinloop.plan(scenario, seconds=seconds, **options)
    if not result.feasible:
        raise SystemExit(f"The plan of {result.scenario.name} breaks a rule: {result.violations}")
    return result


def _change(result: twinloop.Result, metric: str) -> str:
    before, after = result.baseline[metric]["mean"], result.twin[metric]["mean"]
    return f"{after / before - 1:+.1%} ({before:,.1f} to {after:,.1f})"


def docks(seconds: float, _data: Path | None) -> Lines:
    """What `make demo` shows."""
    result = _plan("brewery", seconds)
    for metric in ("mean_time_at_dock", "average_inventory"):
        yield f"brewery, {metric} against the orders as listed: {_change(result, metric)}"


def agreement(seconds: float, _data: Path | None) -> Lines:
    """How the coarse simulators rank good plans, against the twin."""
    summary = twinloop.correlate("brewery", seconds=seconds).summary
    for key, name in MODELS.items():
        found = summary[key]["good"]["objective"]
        rank = "none" if found["spearman"] is None else f"{found['spearman']:.2f}"
        yield f"brewery, Spearman of {name} over {found['n']} good plans: {rank}"
    costs = summary["costs"]
    evaluation, prediction = costs["evaluation_seconds"] or 0.0, costs["prediction_seconds"]
    yield f"The search makes an evaluation every {1e6 * evaluation:,.0f} microseconds"
    yield f"A prediction takes {1e3 * prediction:,.0f} ms"


def shop(seconds: float, _data: Path | None) -> Lines:
    """The bundled job shop in the twin."""
    change = _change(_plan("press-line", seconds), "tardiness")
    yield f"press-line, weighted tardiness against earliest due date: {change}"


def public(seconds: float, data: Path | None) -> Lines:
    """Makespans of the public job shops, against the best known."""
    if data is None:
        yield f"Skipped. {HELP}"
        return
    best = BEST_KNOWN["jobshop"]
    files = {name: instance_file(data, "jobshop", name) for name in best}
    found = {
        n: _plan(path, seconds, replications=0).nominal["makespan"] for n, path in files.items()
    }
    yield ", ".join(f"{name} {makespan:.0f}" for name, makespan in found.items())
    yield f"Mean gap to the best known: {fmean(found[n] / best[n] - 1 for n in best):.2%}"


def deliveries(seconds: float, _data: Path | None) -> Lines:
    """A generated day of 1,000 orders, against its proven bound."""
    result = _plan(concrete_day(1000, 5, 60), seconds, replications=0)
    profit, bound = result.nominal["profit"], result.summary["bound"]
    yield f"1,000 orders: profit {profit:,.0f}, bound {bound:,.0f}, gap {1 - profit / bound:.2%}"


def allocation(seconds: float, _data: Path | None) -> Lines:
    """Both ends of the front of a generated network, against their proven bounds."""
    result = _plan(generate_network(10_000, 20), seconds, replications=0)
    for metric in ("cost", "time"):
        least = min(row[metric] for row in result.rows("front"))
        gap = least / result.summary["bounds"][metric] - 1
        yield f"10,000 customers: least {metric} {least:,.1f}, {gap:.4%} above its bound"


def chains(seconds: float, _data: Path | None) -> Lines:
    """The joint plan against stage by stage, on one core each and the same fresh days."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(len(chain.METHODS), get_context("spawn")) as pool,
    ):
        for example in chain.EXAMPLES:
            gains = []
            for seed in range(CHAIN_SEEDS):
                case = (Path(scratch), example, seed)
                for job in [pool.submit(chain.make_plan, *case, seconds, m) for m in chain.METHODS]:
                    job.result()
                stagewise, joint = chain.validated(*case, CHAIN_DAYS)["on_time_in_full"]
                gains.append(joint - stagewise)
            each = ", ".join(f"{gain:+.1f}" for gain in gains)
            yield f"{example}, on time and in full: {fmean(gains):+.1f} points (by seed: {each})"


# Each part, with the seconds that one of its runs is given.
PARTS = {
    part.__name__: (part, seconds)
    for part, seconds in (
        (docks, 30),
        (agreement, 45),
        (shop, 10),
        (public, 10),
        (deliveries, 30),
        (allocation, 45),
        (chains, 12),
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on every time limit")
    arguments = parse_parts(parser, PARTS)
    for name in arguments.parts or PARTS:
        part, seconds = PARTS[name]
        print(f"{name}, {arguments.scale * seconds:g} s a run", flush=True)
        for line in part(arguments.scale * seconds, arguments.data):
            print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
