"""What a planner should know of a catching plan."""

from collections.abc import Iterator

from scenarios.wording import listing
from twinloop.display import number, percent
from twinloop.result import Result
from twinloop.risk import Risk

WORTH_A_WORD = 0.1


def findings(result: Result) -> list[str]:
    if "squad_days" not in result.tables:
        return []
    return [*_resources(result), *_supply(result), *_overruns(result), *_choice(result)]


def _resources(result: Result) -> Iterator[str]:
    scenario, rows, squads = result.scenario, result.rows("plan"), result.rows("squad_days")
    counts = [f"{sum(bool(row['modules']) for row in squads)} of {len(squads)} squads"]
    hired = []
    for column, table in (("lorry", "lorries"), ("driver", "drivers")):
        own, used = {row[column] for row in scenario.rows(table)}, {row[column] for row in rows}
        counts.append(f"{len(own & used)} of {len(own)} {table}")
        hired += sorted(filter(None, used - own))
    yield f"The {len(rows)} loads take {counts[0]}, {counts[1]} and {counts[2]}."
    if result.nominal["hired"]:
        yield f"Book what the plan hires: {listing(hired)}."


def _supply(result: Result) -> Iterator[str]:
    show, risk = result.scenario.clock.show, Risk.of(result.summary)
    for factory in result.rows("factory_days"):
        if risk.share(factory.get("dry_chance")) >= WORTH_A_WORD:
            own = [row for row in result.rows("plan") if row["factory"] == factory["factory"]]
            worst = max(own, key=lambda row: row["dry_before_chance"])
            yield (
                f"{factory['factory']} runs dry {risk.how_often(factory['dry_chance'])}, for "
                f"{number(factory['idle_mean'], 2)} minutes a day on average. Watch load "
                f"{worst['load']} from {worst['farm']}, due at {show(worst['arrival'])}."
            )
    if names := _at_risk(result, "plan", "load", "long_wait_chance"):
        yield f"These loads may wait longer than is allowed: {names}."


def _overruns(result: Result) -> Iterator[str]:
    for table, key, column, words in (
        ("squad_days", "squad", "overrun_chance", "Squads that may overrun their shift"),
        ("driver_days", "driver", "shift_overrun_chance", "Drivers who may overrun their shift"),
        ("driver_days", "driver", "driving_overrun_chance", "Drivers who may drive too long"),
    ):
        if names := _at_risk(result, table, key, column):
            yield f"{words}: {names}."


def _choice(result: Result) -> Iterator[str]:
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


def _at_risk(result: Result, table: str, key: str, column: str) -> str:
    share = Risk.of(result.summary).share
    risky = [row for row in result.rows(table) if share(row.get(column)) >= WORTH_A_WORD]
    risky.sort(key=lambda row: -row[column])
    return listing([f"{row[key]} ({percent(row[column])})" for row in risky])
