"""What a planner should know about a chain's plan."""

from collections import defaultdict

from scenarios.chain.problem import Chain
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, split
from scenarios.tables import Row
from scenarios.wording import listing, natural
from twinloop.display import number
from twinloop.kinds import kind_of
from twinloop.kinds.chain.lateness import SHORTAGE, TIMETABLE
from twinloop.kinds.chain.stages import stage_results
from twinloop.result import Result
from twinloop.risk import Risk

LEVERS = {
    CATCHING: "the supply of birds",
    SHOP: "the lines",
    DOCKS: "loading at the docks",
    DELIVERY: "the delivery trips",
}
AT_RISK = 0.2


def findings(result: Result) -> list[str]:
    chain = Chain(result.scenario)
    if chain.is_single:
        return [
            f for stage, own in stage_results(result).items() for f in kind_of(stage).findings(own)
        ]
    found = (_bottleneck(result), _at_risk(result), _origins(result), _customers(chain, result))
    return [sentence for sentence in found if sentence]


def bottleneck(result: Result) -> Row | None:
    rows = (row for row in result.rows("stages") if (row["gain_if_faster"] or 0) > 1e-6)
    return max(rows, key=lambda row: row["gain_if_faster"], default=None)


def _bottleneck(result: Result) -> str:
    if (row := bottleneck(result)) is None:
        return ""
    text = (
        f"The bottleneck is {LEVERS[row['stage']]}: a tenth less time there would be worth about"
        f" {number(row['gain_if_faster'], 2)}"
    )
    more = 100 * row["more_on_time"]
    return (
        f"{text}, with {number(more, 2)} points more on time and in full."
        if more >= 0.1
        else f"{text}."
    )


def _at_risk(result: Result) -> str:
    risk = Risk.of(result.summary)
    rows = [r for r in result.rows("late_orders") if risk.share(r["late_chance"]) >= AT_RISK]
    if not rows:
        return ""
    worst = max(rows, key=lambda row: row["late_chance"] * row["minutes_late"])
    days = f" {risk.how_often(worst['late_chance'])}" if result.twin else ""
    text = f"{worst['order']} is late{days}, by {number(worst['minutes_late'], 2)} minutes"
    others = f" At risk too: {len(rows) - 1:,} more." if len(rows) > 1 else ""
    return f"{text}. Warn its customer.{others if result.twin else ''}"


def _origins(result: Result) -> str:
    misses: dict[str, float] = defaultdict(float)
    share = Risk.of(result.summary).share
    for row in result.rows("late_orders"):
        if row["first_delay_in"]:
            misses[row["first_delay_in"]] += share(max(row["late_chance"], row["short_chance"]))
    if not misses:
        return ""
    origin, weight = max(misses.items(), key=lambda item: item[1])
    plain = {TIMETABLE: "are in the timetable already", SHORTAGE: "are shortages"}
    what = plain.get(origin, f"go back to a first delay in the stage {origin}")
    return f"Of the missed orders that were traced, {weight / sum(misses.values()):.0%} {what}."


def _customers(chain: Chain, result: Result) -> str:
    if ALLOCATION not in chain.stages:
        return ""
    away, before = (
        set(chain.site(split(result.rows(table))[ALLOCATION]).elsewhere.values())
        for table in ("plan", "baseline")
    )
    count = len(set(chain.customers.values()))
    text = f"{chain.site_name} serves {count - len(away):,} of the {count:,} customers with orders."
    changes = [
        f"{verb} {listing(sorted(names, key=natural))}"
        for verb, names in (("hands over", away - before), ("takes on", before - away))
        if names
    ]
    return f"{text} Against the baseline it {', and '.join(changes)}." if changes else text
