"""Synthetic days of catching for two factories, from easy (1) to hard (8)."""

import math
import random
from dataclasses import dataclass
from itertools import combinations

from scenarios.scenario import Contents, Scenario
from scenarios.tables import Row

# Places are in minutes of driving from the bridge, which is the only way across the estuary.
BRIDGE = "Bridge"
FACTORIES = {"Northfield": (6.0, 24.0), "Southgate": (-8.0, -22.0)}
REGIONS_APART = 90
# The columns that hold names, which get a suffix in each further region.
NAMES = (
    *("order", "farm", "factory", "complex", "side", "own_squad"),
    *("squad", "base", "lorry", "driver", "from", "to"),
)
SIDES = ("north", "south")
OPENS, MODULES_PER_HOUR = 6 * 60, 60
# Early, floating and late shifts.
WINDOWS = ((0, 6 * 60), (5 * 60, 11 * 60), (9 * 60, 18 * 60))
# The minimum and maximum modules of a squad's day.
FULL_TIME, PART_TIME = (66, 110), (40, 64)


@dataclass(frozen=True)
class Difficulty:
    """The size of one factory's day, and how tight its limits are."""

    modules: int
    orders: int
    squads: int
    lorries: int
    reach: int  # minutes to the farthest complex
    max_wait: int
    spare_minutes: int  # for which the factory is open beyond its work
    special: bool = True  # own squads, large birds, opening birds and weekly limits


DAYS = (
    Difficulty(396, 3, 7, 10, 30, 120, 150, special=False),
    Difficulty(484, 4, 8, 10, 35, 120, 150, special=False),
    Difficulty(550, 5, 9, 11, 40, 120, 120),
    Difficulty(594, 5, 9, 11, 45, 110, 120),
    Difficulty(638, 6, 9, 10, 45, 90, 90),
    Difficulty(660, 7, 9, 10, 50, 80, 75),
    Difficulty(682, 8, 9, 9, 55, 75, 60),
    Difficulty(704, 9, 9, 9, 60, 70, 60),
)


def generate_day(day: int, seed: int = 0, size: int = 1, name: str | None = None) -> Scenario:
    """Day 1 to 8. Another `seed` gives other farms and orders of the same difficulty.

    `size` is the number of regions, each with its own estuary and two factories.
    """
    from scenarios.files.reader import read_scenario

    return read_scenario(day_contents(day, seed, size), name=name or f"poultry-{day}")


def day_contents(day: int, seed: int = 0, size: int = 1) -> Contents:
    """The tables and settings of `generate_day`, before they are read as a scenario."""
    tables = _region(day, seed)
    for number in range(2, size + 1):
        for name, rows in _region(day, seed + 1000 * number).items():
            tables[name] += [
                row | {key: f"{row[key]}-{number}" for key in NAMES if key in row} for row in rows
            ]
        tables["roads"].append(_road(BRIDGE, f"{BRIDGE}-{number}", REGIONS_APART))
    return tables | {"settings": {"kind": "catching", "mtbf_minutes": 3000, "mttr_minutes": 30}}


def _region(day: int, seed: int) -> dict[str, list[Row]]:
    if not 1 <= day <= len(DAYS):
        raise ValueError(f"The day must be from 1 to {len(DAYS)}.")
    level, rng = DAYS[day - 1], random.Random(f"catching {day} {seed}")
    names = ("orders", "farms", "factories", "squads", "lorries", "drivers", "roads")
    tables: dict[str, list[Row]] = {name: [] for name in names}
    for factory, side in zip(FACTORIES, SIDES, strict=True):
        farms, roads = _farms_and_roads(rng, level, factory, side)
        orders, squads = _orders(rng, level, factory, farms), _squads(rng, level, factory)
        if level.special:
            _give_own_squad(farms[1], orders, squads[-1])
        parts = (orders, farms, [_factory(level, factory)], squads, *_fleet(level, factory), roads)
        for name, rows in zip(names, parts, strict=True):
            tables[name] += rows
    if level.special:
        # The last order on each side goes over the bridge.
        north, south = tables["orders"][level.orders - 1], tables["orders"][-1]
        for column in ("factory", "modules"):
            north[column], south[column] = south[column], north[column]
    return tables


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02d}:{minutes % 60:02d}"


def _farms_and_roads(
    rng: random.Random, level: Difficulty, factory: str, side: str
) -> tuple[list[Row], list[Row]]:
    """Complexes of two farms, which fan out from the factory, each at a junction."""
    x, y = FACTORIES[factory]
    count = math.ceil(level.orders / 2)
    junctions, farms = {}, []
    roads = [_road(factory, BRIDGE, math.hypot(x, y))]
    for index in range(count):
        name = f"{side[0].upper()}{index + 1}"
        angle = math.copysign(math.pi * (index + rng.uniform(0.2, 0.8)) / count, y)
        distance = rng.uniform(0.35, 1.0) * (level.reach - 6)
        junctions[name] = (x + distance * math.cos(angle), y + distance * math.sin(angle))
        roads.append(_road(factory, name, distance))
        for letter in "AB":
            rank = rng.choice((0, 0, 1, 2)) if letter == "B" else 0
            farms.append(
                {"farm": name + letter, "complex": name, "side": side, "disease_rank": rank}
            )
            roads.append(_road(name, name + letter, rng.uniform(3, 6)))
    for (one, here), (other, there) in combinations(junctions.items(), 2):
        if math.dist(here, there) < 0.8 * level.reach:
            roads.append(_road(one, other, 1.1 * math.dist(here, there)))
    return farms, roads


def _road(start: str, end: str, minutes: float) -> Row:
    return {"from": start, "to": end, "minutes": round(minutes)}


def _orders(rng: random.Random, level: Difficulty, factory: str, farms: list[Row]) -> list[Row]:
    """The first order opens the factory, the second suits one squad, and the last is small."""
    sizes = [44] * level.orders
    sizes[0], sizes[1] = 88, 66
    step = 11 if level.max_wait < 100 else 22
    growing = [0, *range(2, level.orders - 1)] if level.special else range(level.orders)
    while sum(sizes) < level.modules:
        sizes[rng.choice(growing)] += step
    orders = []
    for index, (farm, modules) in enumerate(zip(farms, sizes, strict=False)):
        bird = "roaster" if index == 0 else "heavy" if index == 2 else "broiler"
        weight = {"roaster": 3.0, "heavy": 3.8, "broiler": 2.1}[bird] + rng.uniform(-0.2, 0.2)
        orders.append(
            {"order": f"O-{farm['farm']}", "farm": farm["farm"], "factory": factory}
            | {"modules": modules, "bird_type": bird, "weight": round(weight, 1)}
            | {"large_lorry": level.special and bird == "heavy"}
        )
    return orders


def _squads(rng: random.Random, level: Difficulty, factory: str) -> list[Row]:
    squads = []
    for index in range(level.squads):
        earliest, latest = WINDOWS[index % 3 if index < level.squads - 1 else 1]
        minimum, maximum = PART_TIME if index in (4, 6) else FULL_TIME
        squad = {"squad": f"{factory[0]}Q{index + 1}", "base": factory}
        squad |= {"earliest_start": _clock(earliest), "latest_start": _clock(latest)}
        row: Row = squad | {
            "min_modules": minimum,
            "max_modules": maximum,
            "max_shift_minutes": 540,
        }
        if level.special:
            # It is the week's last day: one squad is near its maximum, and one is behind.
            week = {2: 4 * maximum - 8, 3: 3 * minimum + 50}.get(
                index, rng.randint(4 * minimum, 3 * maximum)
            )
            row |= {"week_modules": week, "week_min": 5 * minimum, "week_max": round(4.7 * maximum)}
        squads.append(row)
    return squads


def _give_own_squad(farm: Row, orders: list[Row], squad: Row) -> None:
    farm["own_squad"] = squad["squad"]
    modules = sum(order["modules"] for order in orders if order["farm"] == farm["farm"])
    squad["min_modules"] = min(squad["min_modules"], modules)


def _factory(level: Difficulty, factory: str) -> Row:
    work = 60 * level.modules // MODULES_PER_HOUR
    return {
        "factory": factory,
        "opens": _clock(OPENS),
        "closes": _clock(OPENS + 15 * math.ceil((work + level.spare_minutes) / 15)),
        "modules_per_hour": MODULES_PER_HOUR,
        "max_wait_minutes": level.max_wait,
        "opening_loads": 2,
        "opening_bird_type": "roaster" if level.special else None,
    }


def _fleet(level: Difficulty, factory: str) -> tuple[list[Row], list[Row]]:
    numbers, letter = range(1, level.lorries + 1), factory[0]
    lorries = [
        {"lorry": f"{letter}L{n}", "base": factory, "capacity": 24 if n % 3 == 1 else 22}
        for n in numbers
    ]
    drivers = [{"driver": f"{letter}D{n}", "base": factory} for n in range(1, level.lorries + 2)]
    return lorries, drivers
