"""The findings, report sections and sheets of a catching plan, and its preview."""

from collections.abc import Iterator

from scenarios.catching.history import Situation
from scenarios.catching.problem import CatchingProblem
from scenarios.catching.timetable import turns
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.wording import listing
from twinloop.display import number
from twinloop.kinds.catching.agendas import CATCH, STAND, AgendaItem, driver_agendas, squad_agendas
from twinloop.kinds.catching.charts import (
    arrivals_chart,
    lorry_chart,
    order_chart,
    queue_chart,
    road_map,
    squad_chart,
)
from twinloop.risk import BASIS
from twinloop.run_record import RunRecord
from twinloop.sections import Section

MIN_NOTABLE_SHARE = 0.1  # of the simulated days
TABLES = (
    ("factory_days", "Factories", "Idle time is counted from opening to the last load.", "risk"),
    ("squad_days", "Squads", "", "detail"),
    ("driver_days", "Drivers", "", "detail"),
)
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


def findings(result: RunRecord) -> list[str]:
    """What the plan uses and hires, what may run dry or overrun, and a steadier alternative."""
    if "squad_days" not in result.tables:
        return []
    return [*_resources(result), *_supply(result), *_overruns(result), *_choice(result)]


def _resources(result: RunRecord) -> Iterator[str]:
    scenario, rows, squads = result.scenario, result.rows("plan"), result.rows("squad_days")
    counts = [f"{sum(bool(row['modules']) for row in squads)} of {len(squads)} squads"]
    hired = []
    for column, table in (("lorry", "lorries"), ("driver", "drivers")):
        own, used = {row[column] for row in scenario.rows(table)}, {row[column] for row in rows}
        counts.append(f"{len(own & used)} of {len(own)} {table}")
        hired += sorted(filter(None, used - own))
    yield f"The {len(rows)} loads take {counts[0]}, {counts[1]} and {counts[2]}."
    if result.nominal["hired"]:
        yield f"Book what the {result.subject} hires: {listing(hired)}."


def _supply(result: RunRecord) -> Iterator[str]:
    show, risk = result.scenario.clock.show, result.risk
    for factory in result.rows("factory_days"):
        if risk.share(factory.get("dry_chance")) >= MIN_NOTABLE_SHARE:
            own = [row for row in result.rows("plan") if row["factory"] == factory["factory"]]
            worst = max(own, key=lambda row: row["dry_before_chance"])
            yield (
                f"{factory['factory']} runs dry {risk.how_often(factory['dry_chance'])}, for "
                f"{number(factory['idle_mean'], 2)} minutes a day on average. Watch load "
                f"{worst['load']} from {worst['farm']}, due at {show(worst['arrival'])}."
            )
    if names := risk.listed(result.rows("plan"), "load", "long_wait_chance", MIN_NOTABLE_SHARE):
        yield f"These loads may wait longer than is allowed: {names}."


def _overruns(result: RunRecord) -> Iterator[str]:
    for table, key, column, words in (
        ("squad_days", "squad", "overrun_chance", "Squads that may overrun their shift"),
        ("driver_days", "driver", "shift_overrun_chance", "Drivers who may overrun their shift"),
        ("driver_days", "driver", "driving_overrun_chance", "Drivers who may drive too long"),
    ):
        if names := result.risk.listed(result.rows(table), key, column, MIN_NOTABLE_SHARE):
            yield f"{words}: {names}."


def _choice(result: RunRecord) -> Iterator[str]:
    rows = result.rows("alternatives")
    chosen = next((row for row in rows if row["chosen"]), None)
    if chosen is None or not result.twin:
        return
    steadiest = min(rows, key=lambda row: row["factory_idle_minutes"])
    saved = chosen["factory_idle_minutes"] - steadiest["factory_idle_minutes"]
    if saved >= 5:
        yield (
            f"Alternative {steadiest['plan']} may keep the factories fed for about "
            f"{number(saved, 2)} more minutes, with {steadiest['lorries']} lorries and "
            f"{steadiest['farm_visits']} visits. Validate it before you switch."
        )


def sections(result: RunRecord) -> list[Section]:
    """The squads' and lorries' days, the factories' supply, the routes, and the alternatives."""
    if "squad_days" not in result.tables:
        return []
    situation = Situation(result.scenario)
    loads = situation.loads(result.rows("plan"))
    lines = {name: line for name, line in turns(situation, loads).items() if line}
    band = result.risk.band_text() if result.twin else "As planned."
    found = [
        Section(
            "Who catches what",
            "Each bar is a load, named by its farm and coloured by its factory.",
            squad_chart(situation, loads),
        ),
        Section(
            "The lorries' day",
            "A lorry stands at the farm while its load is caught. Point at a bar for its driver.",
            lorry_chart(situation, loads),
        ),
        Section(
            "Arrivals against the line",
            "The steps are the modules that have arrived, and the dotted line is the factory's "
            "rate from opening. Where the steps fall below it, the factory has run dry.",
            arrivals_chart(situation, lines),
        ),
        Section(
            "The queue through the day",
            f"Modules in the waiting area. {band}".strip(),
            queue_chart(situation, lines, result.rows("queue")),
            topic="risk",
        ),
        Section(
            "Routes",
            "The wider a road, the more loads take it. Places are laid out by driving time, not "
            "by the compass. Click a squad in the legend to see its route.",
            road_map(situation, loads),
            topic="detail",
        ),
    ]
    if table := result.tables.get("alternatives"):
        # Release 1 did not store whether the twin had had time for the alternatives.
        in_twin = BASIS in table.spec.names or (result.twin and result.risk.is_legacy)
        source = "Means over a few runs of the twin" if in_twin else "Nominal figures"
        text = f"{source}; fewer points are better. Plan N is whole in alternative_N.csv."
        found.append(Section("Plans to choose from", text, table=table))
    return found + [
        Section(title, text, table=result.tables[name], topic=topic)
        for name, title, text, topic in TABLES
    ]


def preview(scenario: Scenario) -> Section:
    """The day's orders against what the squads and the lines can do."""
    problem = CatchingProblem(scenario)
    factories, orders, squads = problem.factories, problem.orders.values(), problem.squads.values()
    ordered = [sum(o.modules for o in orders if o.factory == name) for name in factories]
    able = [sum(squad.max_today for squad in squads if squad.base == name) for name in factories]
    line = [round((f.closes - f.opens) / f.line_minutes(1)) for f in factories.values()]
    text = (
        f"The orders are for {sum(ordered):,} modules. The squads can catch {sum(able):,}, and the "
        f"lines can take {sum(line):,} while they are open."
    )
    return Section(
        "Orders against capacity", text, order_chart(list(factories), ordered, able, line)
    )


def sheets(result: RunRecord) -> list[Table]:
    """The plan, its summaries, and a day sheet for each squad and each driver."""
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


def _day_sheet(title: str, tasks: list[AgendaItem], others: tuple[str, ...]) -> Table:
    rows = [_line(task) for task in tasks]
    details = {name: cell for name, cell in DETAILS.items() if any(r.get(name) for r in rows)}
    return result_table(title, DAY | BIRDS | details | dict.fromkeys(others, Cell.TEXT), rows)


def _line(task: AgendaItem) -> Row:
    row: Row = {"from": task.start, "until": task.end, "task": task.what, "place": task.place}
    if task.origin:
        row["place"] = f"{task.origin} to {task.place}"
    if task.what in (CATCH, STAND):
        row |= vars(task.load.order) | task.load.row()
    return row
