"""A line stops for four hours in the middle of a warehouse's plan: replan, or carry on?

python -m benchmarks.warehouse_replan RUN
"""

import argparse
from pathlib import Path

import twinloop
from benchmarks.common import print_table
from scenarios.files.contents import contents_of
from scenarios.warehouse.problem import WarehouseProblem

SECONDS = 10
STOP_MINUTES = 240
PIN_EVERY = 25


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="the folder of a planned warehouse")
    parser.add_argument("--line", help="the line that stops; by default the first")
    parser.add_argument("--evaluations", type=int, help="instead of ten seconds")
    parser.add_argument("--replications", type=int)
    options = parser.parse_args()
    run = twinloop.open_run(options.run)
    problem, plan = WarehouseProblem(run.scenario), run.plan_rows()
    now = round(problem.horizon / 3)
    changed = contents_of(run.scenario)
    line = options.line or problem.lines[0].name
    stop = {"resource": line, "start": now, "end": now + STOP_MINUTES}
    changed["downtime"] = [*changed.get("downtime", []), stop]
    started = [r | {"end": r["end"] if r["end"] <= now else None} for r in plan if r["start"] < now]
    pinned = [row for row in plan if row["start"] >= now][::PIN_EVERY]
    marked = [row | {"pinned": row in pinned} for row in plan]
    result = twinloop.replan(
        run,
        now,
        started,
        scenario=changed,
        plan=marked,
        seconds=None if options.evaluations else SECONDS,
        evaluations=options.evaluations,
        replications=options.replications,
    )

    means = {
        key: {m: v["mean"] for m, v in result.summary[key].items()} for key in ("baseline", "twin")
    }
    print_table(
        ["metric", "carrying on", "replanned", "paired difference, 95%"],
        (
            [
                metric,
                *(f"{own[metric]:,.1f}" for own in means.values()),
                f"{gap['low']:,.1f} to {gap['high']:,.1f}",
            ]
            for metric, gap in result.summary["difference"].items()
        ),
    )
    gain = result.summary["objective"]["difference"]
    print(f"Objective, with the cost of changes: {gain['low']:.3f} to {gain['high']:.3f}.")
    new = {row["order"]: row for row in result.rows("plan")}
    moved = sum(new[row["order"]]["position"] != row["position"] for row in (*started, *pinned))
    print(f"{len(started)} started and {len(pinned)} pinned rows, of which {moved} moved.")
    print(f"Rules broken: {len(result.violations)}. Seconds: {result.summary['seconds']}.")


if __name__ == "__main__":
    main()
