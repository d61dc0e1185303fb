"""The default warehouse plan in the twin: against GENITOR, and against a quarter of the time.

python -m benchmarks.warehouse SCENARIO... [--seconds 30] [--keep FOLDER]
"""

import argparse
from pathlib import Path

import twinloop
from benchmarks.common import peak_megabytes, print_table
from twinloop.result import Result

GENITOR_EVALUATIONS = 100_000
# Days that no search or race has met.
REPLICATIONS, VALIDATION_SEED = 24, 1234
SHOWN = {"mean_time_at_dock": ",.1f", "average_inventory": ",.0f"}


def level(values: dict[str, float], form: str) -> str:
    return f"{values['mean']:{form}} ± {values['high'] - values['mean']:{form}}"


def rows_against(best: Result, name: str, other: Result) -> list[str]:
    """The other plan's means, and the paired differences of the best one from it."""
    validated = twinloop.validate(
        best.scenario, best, against=other, replications=REPLICATIONS, seed=VALIDATION_SEED
    )
    difference = validated.summary["difference"]
    cells = [name]
    for metric, form in SHOWN.items():
        own, theirs = validated.twin[metric]["mean"], validated.baseline[metric]["mean"]
        gap = f"{level(difference[metric], form)} ({own / theirs - 1:+.1%})"
        cells += [f"{own:{form}}", f"{theirs:{form}}", gap]
    return [*cells, level(validated.summary["objective"]["difference"], ".2f")]


def report(source: str, seconds: float, keep: Path | None) -> None:
    scenario = twinloop.read(source)
    best = twinloop.plan(scenario, keep, seconds=seconds)
    summary = best.summary
    print(f"{source}: {summary['seconds']} s, {summary['evaluations']:,} evaluations\n")
    rows = [
        (
            metric,
            *(level(summary[key][metric], form) for key in ("baseline", "twin")),
            *(f"{summary[key][metric]:{form}}" for key in ("coarse", "nominal", "bounds")),
        )
        for metric, form in SHOWN.items()
    ]
    print_table(("metric", "as listed", "plan", "predicted", "nominal", "bound"), rows)
    others = {
        name: twinloop.plan(scenario, method=name, evaluations=GENITOR_EVALUATIONS, replications=0)
        for name in ("genitor-heuristic", "genitor")
    }
    others[f"auto, {seconds / 4:g} s"] = twinloop.plan(scenario, seconds=seconds / 4)
    columns = [name for unit in ("minutes", "units") for name in (unit, "theirs", "difference")]
    rows = (rows_against(best, name, other) for name, other in others.items())
    print_table(("against", *columns, "objective"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="+")
    parser.add_argument("--seconds", type=float, default=30.0)
    parser.add_argument("--keep", type=Path, help="a folder for the runs, named 1, 2, ...")
    arguments = parser.parse_args()
    for number, source in enumerate(arguments.scenarios, 1):
        report(source, arguments.seconds, arguments.keep and arguments.keep / str(number))
    print(f"Peak memory of the main process: {peak_megabytes():,.0f} MB")


if __name__ == "__main__":
    main()
