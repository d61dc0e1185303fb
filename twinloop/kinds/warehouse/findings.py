"""What a shipping manager should know about a plan."""

from collections import defaultdict
from collections.abc import Iterator
from statistics import median

from scenarios.tables import Row
from scenarios.warehouse.problem import GRACE
from scenarios.warehouse.settings import WarehouseSettings
from twinloop.display import number, percent
from twinloop.kinds.warehouse.risk import riskiest
from twinloop.kinds.warehouse.tables import NO_DOCK, NO_FORKLIFT
from twinloop.kinds.warehouse.timeline import WAITING
from twinloop.result import Result
from twinloop.risk import Risk

LIKELY = 0.5
NOTABLE_SLIP = 15  # minutes
WORTH_A_WORD = 0.05  # of the time at dock


def findings(result: Result) -> list[str]:
    if "time_use" not in result.tables:
        return []
    parts = (_shortages, _lateness, _overstays, _waits, _slippage)
    return [finding for part in parts for finding in part(result)]


def _orders(count: int) -> str:
    return "1 order is" if count == 1 else f"{count:,} orders are"


def _still_to_leave(result: Result) -> list[Row]:
    gone = {row["order"] for row in result.scenario.rows("progress") if row["end"] is not None}
    return [row for row in result.rows("plan") if row["order"] not in gone]


def _slippage(result: Result) -> Iterator[str]:
    slips = [row["end_p50"] - row["end"] for row in _still_to_leave(result) if "end_p50" in row]
    if slips and median(slips) > NOTABLE_SLIP:
        advice = " Promise carriers the time in end_p90."
        yield (
            f"The timetable is optimistic: in the twin half of the orders leave"
            f" {median(slips):,.0f} minutes or more after it."
            f"{advice if Risk.of(result.summary).has_percentiles else ''}"
        )


def _shortages(result: Result) -> Iterator[str]:
    if short := [row for row in result.rows("picks") if row["short"]]:
        worst = max(short, key=lambda row: row["short"])
        yield (
            f"{_orders(len({row['order'] for row in short}))} shipped short, by"
            f" {number(sum(row['short'] for row in short))} units in all. The largest gap is"
            f" {number(worst['short'])} of {worst['product']} on {worst['order']}."
        )


def _lateness(result: Result) -> Iterator[str]:
    dated = [row for row in _still_to_leave(result) if row.get("due") is not None]
    if not dated:
        return
    if not result.twin:
        late = sum(row["end"] > row["due"] + GRACE for row in dated)
        yield f"{_orders(late)} late in the timetable, of {len(dated):,} with a due time."
        return
    risk = Risk.of(result.summary)
    likely = [row for row in riskiest(dated, risk) if row["late_chance"] >= LIKELY]
    if not likely:
        yield f"Each of the {len(dated):,} orders with a due time is likely to leave on time."
        return
    worst, show = likely[0], result.scenario.clock.show
    yield (
        f"{_orders(len(likely))} likely to be late, of {len(dated):,} with a due time. Begin with"
        f" {worst['order']}: it is due at {show(worst['due'])}, and leaves at about"
        f" {show(worst['end_p50'])}."
    )


def _overstays(result: Result) -> Iterator[str]:
    free = result.scenario.settings_as(WarehouseSettings).free_minutes
    plan = _still_to_leave(result)
    if count := sum((row.get("overstay_chance") or 0) >= LIKELY for row in plan):
        yield (
            f"{_orders(count)} likely to stay past the carrier's free time of {number(free)}"
            f" minutes (the setting free_minutes), of {len(plan):,}."
        )


def _waits(result: Result) -> Iterator[str]:
    minutes = {row["activity"]: row["plan"] for row in result.rows("time_use")}
    stay = sum(minutes.values()) - minutes[NO_DOCK]
    if minutes[WAITING] > WORTH_A_WORD * stay:
        shares: dict[str, float] = defaultdict(float)
        for row in result.rows("waits"):
            shares[row["product"]] += row["share"]
        worst = max(result.rows("waits"), key=lambda row: (shares[row["product"]], row["share"]))
        yield (
            f"Orders spend {percent(minutes[WAITING] / stay)} of their time at dock waiting for"
            f" product. {worst['product']} causes {percent(shares[worst['product']])} of that,"
            f" above all from line {worst['line']}."
        )
    forklifts = result.scenario.settings_as(WarehouseSettings).forklifts
    if minutes[NO_FORKLIFT] > WORTH_A_WORD * stay:
        yield (
            f"An order waits {number(minutes[NO_FORKLIFT], 3)} minutes for forklifts, which is"
            f" {percent(minutes[NO_FORKLIFT] / stay)} of its time at dock. Try the plan with more"
            f" than {forklifts}."
        )
