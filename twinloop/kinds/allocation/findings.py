"""What a planner should know about an allocation, a sentence each."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from scenarios.allocation.settings import AllocationSettings
from scenarios.tables import Row
from scenarios.wording import amount, listing
from twinloop.display import number, percent
from twinloop.risk import Risk

if TYPE_CHECKING:
    from twinloop.result import Result

FULL = 0.98
LIKELY = 0.2


def findings(result: Result) -> list[str]:
    warehouses = result.rows("utilisation")
    if not result.feasible:
        return list(_overloads(warehouses))
    return [*_choice(result), *_ends(result), *_openings(result), *_risks(result)]


def why_chosen(result: Result) -> str:
    if result.summary["is_baseline"]:
        return "The baseline, unbeaten"
    wants_knee = result.scenario.settings_as(AllocationSettings).wants_knee
    return "The knee" if wants_knee else "The best by your weights"


def _overloads(warehouses: list[Row]) -> Iterator[str]:
    over = {row["warehouse"]: row["load"] - row["capacity"] for row in warehouses}
    names = sorted((name for name in over if over[name] > 1e-6), key=lambda name: -over[name])
    if names:
        places = listing(f"{amount(over[name])} at {name}" for name in names)
        total = amount(sum(over[name] for name in names))
        yield f"The closest plan needs {total} more capacity: {places}."


def _choice(result: Result) -> Iterator[str]:
    front = result.rows("front")
    chosen = next((row for row in front if row["recommended"]), None)
    if len(front) < 2:
        return
    if chosen is None:
        name = "The baseline" if result.summary["is_baseline"] else "This plan"
        yield f"{name} is not on the front. It was chosen for how it does on simulated days."
        return
    kind = "exact front" if chosen["exact"] else "front"
    why = why_chosen(result).lower()
    yield f"This is plan {chosen['plan']} of {len(front)} on the {kind}: {why}."
    for name, end in (("cheapest", front[0]), ("fastest", front[-1])):
        if end is not chosen:
            cost, time = (_change(end[metric], chosen[metric]) for metric in ("cost", "time"))
            yield f"The {name} plan (plan {end['plan']}) costs {cost} and takes {time} time."


def _change(value: float, base: float) -> str:
    size = f"{number(100 * abs(value / base - 1), 2)}%" if base else number(value)
    return f"{size} {'more' if value > base else 'less'}"


def _ends(result: Result) -> Iterator[str]:
    front, bounds = result.rows("front"), result.summary.get("bounds", {})
    if len(front) < 2 or front[0]["exact"]:
        return
    for name, metric, end in (("cheapest", "cost", front[0]), ("fastest", "time", front[-1])):
        if metric not in bounds:
            continue
        if end[metric] <= bounds[metric] * (1 + 1e-9):
            yield f"No plan is {name[:-2]}r than the {name} on the front."
        elif bounds[metric] > 0:
            # Rounded up, so that "within" stays true.
            gap = number(math.ceil(1e4 * (end[metric] / bounds[metric] - 1)) / 100)
            yield f"The {name} plan on the front is within {gap}% of the least possible {metric}."


def _openings(result: Result) -> Iterator[str]:
    if unused := [row["warehouse"] for row in result.rows("utilisation") if not row["customers"]]:
        yield f"The plan leaves {listing(unused)} unused."
    rows = Counter(row["customer"] for row in result.rows("plan"))
    if split := [customer for customer, count in rows.items() if count > 1]:
        yield f"More than one warehouse serves {listing(split)}."


def _risks(result: Result) -> Iterator[str]:
    warehouses, share = result.rows("utilisation"), Risk.of(result.summary).share
    risky = [row for row in warehouses if share(row.get("overflow_chance")) >= LIKELY]
    risky.sort(key=lambda row: -row["overflow_chance"])
    if risky:
        chances = listing(
            f"{row['warehouse']} ({percent(row['overflow_chance'])})" for row in risky
        )
        yield (
            f"The chance of running out of capacity is highest at {chances}. "
            "The setting headroom keeps a share of each capacity free."
        )
    elif full := [row["warehouse"] for row in warehouses if (row["used"] or 0) >= FULL]:
        yield f"At least {percent(FULL)} of the capacity is used at {listing(full)}."
