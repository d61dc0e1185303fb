"""The catching kind's part of the report."""

from itertools import cycle

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from scenarios.catching.timetable import turns
from twinloop.charts.gantt import Bar, Gantt
from twinloop.charts.style import BLUE, GREEN, GREY, ORANGE, PALETTE, PINK, SKY
from twinloop.kinds.catching import agendas
from twinloop.kinds.catching.agendas import Task, driver_agendas, squad_agendas
from twinloop.kinds.catching.road_map import road_map
from twinloop.kinds.catching.supply import arrivals_figure, queue_figure
from twinloop.result import Result
from twinloop.risk import BASIS, Risk
from twinloop.sections import Section

LORRY_COLOURS = {
    agendas.DRIVE_EMPTY: GREY,
    agendas.STAND: BLUE,
    agendas.DRIVE_LOADED: SKY,
    agendas.UNLOAD: GREEN,
    agendas.BREAK: ORANGE,
    agendas.FETCH: PINK,
}
TABLES = (
    ("factory_days", "Factories", "Idle time is counted from opening to the last load.", "risk"),
    ("squad_days", "Squads", "", "detail"),
    ("driver_days", "Drivers", "", "detail"),
)


def sections(result: Result) -> list[Section]:
    if "squad_days" not in result.tables:
        return []
    situation = Situation(result.scenario)
    loads = situation.loads(result.rows("plan"))
    lines = {name: line for name, line in turns(situation, loads).items() if line}
    band = Risk.of(result.summary).band_text() if result.twin else "As planned."
    found = [
        Section(
            "Who catches what",
            "Each bar is a load, named by its farm and coloured by its factory.",
            _squad_gantt(situation, loads),
        ),
        Section(
            "The lorries' day",
            "A lorry stands at the farm while its load is caught. Point at a bar for its driver.",
            _lorry_gantt(situation, loads),
        ),
        Section(
            "Arrivals against the line",
            "The steps are the modules that have arrived, and the dotted line is the factory's "
            "rate from opening. Where the steps fall below it, the factory has run dry.",
            arrivals_figure(situation, lines),
        ),
        Section(
            "The queue through the day",
            f"Modules in the waiting area. {band}".strip(),
            queue_figure(situation, lines, result.rows("queue")),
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
        in_twin = BASIS in table.spec.names or (result.twin and Risk.of(result.summary).is_legacy)
        source = "Means over a few runs of the twin" if in_twin else "Nominal figures"
        text = f"{source}; fewer points are better. Plan N is whole in alternative_N.csv."
        found.append(Section("Plans to choose from", text, table=table))
    return found + [
        Section(title, text, table=result.tables[name], topic=topic)
        for name, title, text, topic in TABLES
    ]


def _note(task: Task) -> str:
    load = task.load
    who = f"squad {load.squad}, lorry {load.lorry}, driver {load.driver}"
    return f"{load.load}: {load.modules} modules, {load.farm} to {load.factory}; {who}"


def _squad_gantt(situation: Situation, loads: list[Load]) -> Gantt:
    by_squad = squad_agendas(situation, loads)
    bars = [
        Bar(name, task.start, task.end, f"For {task.load.factory}", task.place, _note(task))
        if task.what == agendas.CATCH
        else Bar(name, task.start, task.end, task.what, note=f"{task.origin} to {task.place}")
        for name, tasks in by_squad.items()
        for task in tasks
    ]
    names = (f"For {name}" for name in situation.factories)
    colours = dict(zip(names, cycle(PALETTE[:-1]))) | {agendas.TRAVEL: GREY}
    lanes = sorted(
        by_squad, key=lambda name: (situation.squads[name].base, by_squad[name][0].start)
    )
    return Gantt(bars, lanes, colours, situation.clock, "Squad")


def _lorry_gantt(situation: Situation, loads: list[Load]) -> Gantt:
    bars = [
        Bar(
            task.load.lorry or "",
            task.start,
            task.end,
            task.what,
            task.place if task.what == agendas.STAND else "",
            _note(task),
        )
        for tasks in driver_agendas(situation, loads).values()
        for task in tasks
    ]
    own = sorted(situation.lorries, key=lambda name: situation.lorries[name].base)
    used = {bar.lane for bar in bars}
    lanes = [name for name in own if name in used] + sorted(used - set(own))
    return Gantt(bars, lanes, LORRY_COLOURS, situation.clock, "Lorry")
