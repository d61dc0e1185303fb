"""A day of a stored run, simulated again. The draws are keyed, so it is the same day."""

from scenarios.faults import InputError
from scenarios.tables import Cell, Row, Table, result_table
from twin.chain.plant import STAGE
from twin.chance import Chance
from twin.world import Event
from twinloop.kinds import kind_of
from twinloop.reports import was_simulated
from twinloop.run_record import RunRecord


def replay(result: RunRecord, replication: int = 0, table: str = "plan") -> list[Event]:
    """The events of one validation day of "plan" or "baseline", in order of time."""
    return sorted(_log(result, replication, table), key=lambda event: event.start)


def event_table(result: RunRecord, replication: int = 0, table: str = "plan") -> Table:
    """The same day as a table."""
    return table_of_log(_log(result, replication, table))


def table_of_log(log: list[Event]) -> Table:
    """A twin's log in order of time. A chain's has the column `stage` too."""
    columns = dict.fromkeys(Event._fields, Cell.TEXT)
    columns |= {"start": Cell.TIME, "end": Cell.TIME}
    columns |= {"quantity": Cell.NUMBER, "planned": Cell.NUMBER}
    rows: list[Row] = []
    stage = None
    for event in log:
        stage = event.subject if event.activity == STAGE else stage
        rows.append(event._asdict() | {"planned": event.planned or None, "stage": stage})
    columns |= {"stage": Cell.TEXT} if stage else {}
    return result_table("events", columns, sorted(rows, key=lambda row: row["start"]))


def _log(result: RunRecord, replication: int, table: str) -> list[Event]:
    if not was_simulated(result):
        raise InputError("This run has no plan that the twin can run.")
    twin = kind_of(result.scenario.kind).twin(result.scenario)
    chance = Chance(result.summary["seed"], "validation", replication)
    return twin.run(result.plan_rows(table), chance)
