"""results.csv: a row for each run of a batch."""

from collections.abc import Mapping
from typing import Any

from scenarios.tables import Cell, Row, Table, result_table
from twinloop.batches.file import BatchRun

DONE, INFEASIBLE, FAILED, WAITING = "done", "infeasible", "failed", "waiting"

# By run: its summary, or what went wrong. A run that has not ended is absent.
Endings = Mapping[str, dict[str, Any] | str]


def results_table(runs: list[BatchRun], endings: Endings) -> Table:
    """A row for each run, with its status and, once it has ended, its metrics."""
    rows = [_row(run, endings.get(run.name)) for run in runs]
    columns = {"run": Cell.TEXT, "scenario": Cell.TEXT, "kind": Cell.TEXT}
    for setting in dict.fromkeys(setting for run in runs for setting in run.swept):
        values = [run.swept[setting] for run in runs if setting in run.swept]
        is_number = all(type(value) in (int, float) for value in values)
        columns[setting] = Cell.NUMBER if is_number else Cell.TEXT
        for row in rows if not is_number else ():
            row[setting] = str(row[setting]) if setting in row else None
    columns |= {"method": Cell.TEXT, "seed": Cell.INTEGER, "status": Cell.TEXT, "error": Cell.TEXT}
    columns["evaluations"] = Cell.INTEGER
    figures = {name: Cell.NUMBER for row in rows for name in row if name not in columns}
    return result_table("results", columns | figures, rows)


def _row(run: BatchRun, ending: dict[str, Any] | str | None) -> Row:
    row = {"run": run.name, "scenario": run.source, "kind": run.scenario and run.scenario.kind}
    row |= run.swept | {"method": run.options["method"], "seed": run.options["seed"]}
    if not isinstance(ending, dict):
        return row | {"status": FAILED if ending else WAITING, "error": ending}
    row |= {"status": DONE if ending["feasible"] else INFEASIBLE}
    row |= {"evaluations": ending["evaluations"], "seconds": ending["seconds"]}
    for metric, nominal in ending["nominal"].items():
        twin = ending["twin"].get(metric, {})
        row[metric] = twin.get("mean", nominal)
        row |= {f"{metric}_{end}": twin.get(end) for end in ("low", "high")}
        row |= {
            f"{metric}_nominal": nominal,
            f"{metric}_baseline": ending["baseline"][metric]["mean"],
        }
    return row
