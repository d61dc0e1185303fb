"""The bundled examples."""

from scenarios.delivery.generator import concrete_day, contents
from scenarios.scenario import Contents, Example, Scenario

# Table 1 of Garcia et al.: production, delivery; ideal, first and last start; value; penalties.
TABLE_1 = (
    (2, 6, 3, 2, 3, 12, 1, 1),
    (2, 11, 4, 3, 4, 20, 1, 1),
    (2, 6, 4, 3, 5, 10, 1, 1),
    (3, 6, 13, 12, 14, 13, 2, 1),
    (1, 5, 15, 14, 16, 10, 1, 1),
)
OPENING_HOUR = 6


def garcia_5() -> Scenario:
    """The five orders of the paper's Table 1, with one mixer and one vehicle."""
    rows = [
        {"order": str(number), "production": making, "travel": 0, "unload": away, "return": 0}
        | {"earliest": first + making, "ideal": ideal + making, "latest": last + making}
        | {"value": value, "early_penalty": early, "late_penalty": late}
        for number, (making, away, ideal, first, last, value, early, late) in enumerate(TABLE_1, 1)
    ]
    return _read(contents(rows, 1, 1, variability=0), "garcia-5")


def concrete() -> Scenario:
    """A synthetic day of a concrete plant, with clock times."""
    day = concrete_day(orders=120, mixers=2, vehicles=12, hours=9)
    for row in day["orders"]:
        for column in ("earliest", "ideal", "latest"):
            hours, minutes = divmod(row[column], 60)
            row[column] = f"{OPENING_HOUR + hours:02d}:{minutes:02d}"
    day["settings"]["start"] = f"{OPENING_HOUR:02d}:00"
    return _read(day, "concrete")


def _read(tables: Contents, name: str) -> Scenario:
    from scenarios.files.reader import read_scenario

    return read_scenario(tables, name=name)


EXAMPLES = (
    Example("concrete", "A concrete plant with 120 orders and 12 vehicles (synthetic).", concrete),
    Example("garcia-5", "The five orders of Table 1 of Garcia et al.", garcia_5),
)
