"""The orders that the twin saw late or short, each with the chain of causes on one such day."""

from statistics import fmean

from scenarios.chain.problem import Chain, Promise
from scenarios.chain.stages import ALLOCATION, LABELS, split
from scenarios.plans import Outcome
from scenarios.tables import Cell, Row, Table, result_table
from twin.chain.model import ChainTwin
from twin.chance import Chance
from twinloop.kinds.chain.causes import Day
from twinloop.kinds.record import Evidence
from twinloop.risk import Risk

# Each day that is read is simulated again, so an order's day is one of the first where it can be.
FIRST_DAYS, MOST_DAYS = 12, 24
TIMETABLE, SHORTAGE = "Timetable", "Shortage"
COLUMNS = {
    "order": Cell.TEXT,
    "due": Cell.TIME,
    "late_chance": Cell.SHARE,
    "minutes_late": Cell.DURATION,
    "short_chance": Cell.SHARE,
    "day": Cell.INTEGER,
    "first_delay_in": Cell.TEXT,
    "causes": Cell.TEXT,
}


def late_orders(
    chain: Chain, evidence: Evidence, runs: list[Outcome], twin: ChainTwin, risk: Risk
) -> Table:
    """`minutes_late` is the mean over the days on which it is late. `day` counts from 1."""
    parts, rows = split(evidence.plan), []
    days: dict[int, Day] = {}
    site = chain.site(parts[ALLOCATION])
    elsewhere = [Promise(name, ALLOCATION, 0.0) for name in site.elsewhere]
    for promise in [*site.promises, *elsewhere]:
        name = promise.name
        late = {
            i: run.details["late"][name]
            for i, run in enumerate(runs)
            if name in run.details["late"]
        }
        short = fmean(name in run.details["short"] for run in runs)
        row: Row = {"order": name, "short_chance": risk.chance(short)}
        # An order that another warehouse serves has no due time here.
        row["late_chance"] = risk.chance(len(late) / len(runs), settled=name in site.elsewhere)
        if late:
            row |= {"due": promise.due, "minutes_late": fmean(late.values())}
            early = [i for i in late if i < FIRST_DAYS or i in days] or [min(late)]
            day = sorted(early, key=late.__getitem__)[len(early) // 2]
            if day not in days and len(days) < MOST_DAYS:
                chance: Chance = next(iter(runs[day].details["day"]))
                days[day] = Day(chain, parts, twin.run(evidence.plan, chance))
            if day in days:
                row |= {"day": day + 1} | _story(days[day], promise, late[day])
        elif short:
            where = (
                "its warehouse ran out" if name in site.elsewhere else "there is too little product"
            )
            row |= {"first_delay_in": SHORTAGE, "causes": f"{name} is short, as {where}"}
        if late or short:
            rows.append(row)
    rows.sort(key=lambda row: -max(row["late_chance"], row["short_chance"]))
    return result_table("late_orders", COLUMNS, rows)


def _story(day: Day, promise: Promise, minutes: float) -> Row:
    causes = day.trace(promise)
    delays = [cause for cause in causes if cause.delay]
    texts = [*(cause.text for cause in causes), f"{promise.name} was {minutes:.0f} min late"]
    if (planned := day.planned_lateness(promise)) > 0:
        texts[-1] += f", {planned:.0f} of them in the timetable itself"
    first = (
        TIMETABLE if planned > minutes / 2 or not causes else LABELS[(delays or causes)[0].stage]
    )
    return {"first_delay_in": first, "causes": " → ".join(texts)}
