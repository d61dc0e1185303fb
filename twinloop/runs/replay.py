"""A day of a stored run, simulated again. The draws are keyed, so it is the same day."""

from scenarios.faults import InputError
from scenarios.tables import Cell, Table, result_table
from twin.chance import Chance
from twin.world import Event
from twinloop.kinds import kind_of
from twinloop.reports import was_simulated
from twinloop.result import Result


def replay(result: Result, replication: int = 0, table: str = "plan") -> list[Event]:
    if not was_simulated(result):
        raise InputError("This run has no plan that the twin can run.")
    twin = kind_of(result.scenario.kind).twin(result.scenario)
    chance = Chance(result.summary["seed"], "validation", replication)
    return sorted(twin.run(result.plan_rows(table), chance), key=lambda event: event.start)


def event_table(result: Result, replication: int = 0, table: str = "plan") -> Table:
    columns = dict.fromkeys(Event._fields, Cell.TEXT)
    columns |= {"start": Cell.TIME, "end": Cell.TIME, "quantity": Cell.NUMBER}
    rows = (event._asdict() for event in replay(result, replication, table))
    return result_table("events", columns, rows)
