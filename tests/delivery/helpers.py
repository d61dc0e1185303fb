"""Small delivery scenarios, and their optimum by enumeration."""

import random

import twinloop
from scenarios.delivery.generator import contents
from scenarios.files.reader import read_scenario


def order(name, production, travel, unload, back, window, value=50, penalties=(1, 1)):
    """`window` is the earliest, ideal and latest arrival."""
    return {
        "order": name,
        **{"production": production, "travel": travel, "unload": unload, "return": back},
        **dict(zip(("earliest", "ideal", "latest"), window, strict=True)),
        **{"value": value, "early_penalty": penalties[0], "late_penalty": penalties[1]},
    }


def scenario_of(orders, mixers=1, vehicles=1, **settings):
    return read_scenario(contents(orders, mixers, vehicles, **settings))


def plan_of(*rows):
    """From (order, start) or (order, start, vehicle)."""
    return [{"order": row[0], "start": row[1], "vehicle": (*row, None)[2]} for row in rows]


def nominal_plan(scenario, evaluations=200_000, **options):
    return twinloop.plan(scenario, evaluations=evaluations, replications=0, workers=1, **options)


def odd_orders(seed, count=6, scale=1.0):
    """Whole multiples of `scale`, with zero durations, closed windows and orders out of reach."""
    rng = random.Random(seed)
    rows = []
    for number in range(count):
        durations = [rng.choice((0, 1, 2, 3, 4)) * scale for _ in range(4)]
        earliest, before, after = rng.randint(2, 14), rng.randint(0, 2), rng.randint(0, 1)
        window = [time * scale for time in (earliest, earliest + before, earliest + before + after)]
        penalties = (rng.randint(0, 4) / scale, rng.randint(0, 4) / scale)
        rows.append(order(f"O{number}", *durations, window, rng.randint(0, 20), penalties))
    return rows


def best_by_enumeration(rows, mixers, vehicles):
    """For whole minutes: try every start of every order, and count use minute by minute."""
    if not rows:
        return 0

    def best_from(index, mixing, driving):
        if index == len(rows):
            return 0
        row, best = rows[index], best_from(index + 1, mixing, driving)
        for arrival in range(int(row["earliest"]), int(row["latest"]) + 1):
            departure = int(arrival - row["travel"])
            start = departure - int(row["production"])
            mix = [*range(start, departure)]
            drive = [*range(departure, int(arrival + row["unload"] + row["return"]))]
            is_full = any(mixing.count(t) == mixers for t in mix) or any(
                driving.count(t) == vehicles for t in drive
            )
            if start >= 0 and not is_full:
                off = arrival - row["ideal"]
                worth = row["value"] - max(off * row["late_penalty"], -off * row["early_penalty"])
                best = max(best, worth + best_from(index + 1, mixing + mix, driving + drive))
        return best

    return best_from(0, [], [])
