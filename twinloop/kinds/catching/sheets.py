"""plan.xlsx: the plan, its summaries, and a day sheet for each squad and each driver."""

from scenarios.catching.history import Situation
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds.catching.agendas import (
    CATCH,
    STAND,
    Task,
    driver_agendas,
    squad_agendas,
)
from twinloop.result import Result

SUMMARIES = {
    "plan": "Loads",
    "squad_days": "Squads",
    "driver_days": "Drivers",
    "factory_days": "Factories",
    "alternatives": "Alternatives",
}
DAY = {"from": Cell.TIME, "until": Cell.TIME, "task": Cell.TEXT, "place": Cell.TEXT}
BIRDS = {"load": Cell.TEXT, "order": Cell.TEXT, "modules": Cell.INTEGER}
DETAILS = {"bird_type": Cell.TEXT, "weight": Cell.NUMBER}


def sheets(result: Result) -> list[Table]:
    found = [
        table.renamed(title)
        for name, title in SUMMARIES.items()
        if (table := result.tables.get(name))
    ]
    if "squad_days" not in result.tables:
        return found
    situation = Situation(result.scenario)
    loads = situation.loads(result.rows("plan"))
    for name, tasks in squad_agendas(situation, loads).items():
        found.append(_day_sheet(f"Squad {name}", tasks, ("lorry", "driver", "factory")))
    for name, tasks in driver_agendas(situation, loads).items():
        found.append(_day_sheet(f"Driver {name}", tasks, ("lorry", "squad", "factory")))
    return found


def _day_sheet(title: str, tasks: list[Task], others: tuple[str, ...]) -> Table:
    rows = [_line(task) for task in tasks]
    details = {name: cell for name, cell in DETAILS.items() if any(r.get(name) for r in rows)}
    return result_table(title, DAY | BIRDS | details | dict.fromkeys(others, Cell.TEXT), rows)


def _line(task: Task) -> Row:
    row: Row = {"from": task.start, "until": task.end, "task": task.what, "place": task.place}
    if task.origin:
        row["place"] = f"{task.origin} to {task.place}"
    if task.what in (CATCH, STAND):
        row |= vars(task.load.order) | task.load.row()
    return row
