"""What ERP, MES, shipping and process-mining exports call our tables and columns.

Headers are compared by their stems. `heading` takes `Setup Time (hrs)` apart into the stem
`setup`, the mark `time` and a unit, so the synonym `work order` covers `WorkOrderNo` and `WO #`.

In a list of synonyms, commas separate names that are equally good, and a semicolon starts the
weaker ones. A name is left out when its values could mean something else: a `Priority` of 1 may be
the highest or the lowest, so it is not a synonym of `weight`.
"""

import re
import unicodedata
from functools import cache, lru_cache
from typing import NamedTuple

from scenarios.files.numbers import unit_named
from scenarios.files.raw import folded

# Words at either end of a header that say what sort of value it holds, and not what it means.
MARKS = {
    **dict.fromkeys(("no", "nr", "num", "number", "id", "code", "ref"), "id"),
    **dict.fromkeys(("name", "desc", "descr", "description", "text"), "name"),
    **dict.fromkeys(("date", "datum", "dt", "datetime", "timestamp", "ts", "at", "on"), "date"),
    **dict.fromkeys(("time", "zeit", "uhrzeit", "tm"), "time"),
}
SPELLINGS = {
    **dict.fromkeys(("qty", "qnty", "quant"), "quantity"),
    **dict.fromkeys(("op", "oper", "opn"), "operation"),
    **dict.fromkeys(("centre", "ctr", "cntr"), "center"),
    "wo": "workorder",
    "wc": "workcenter",
    "seq": "sequence",
    "mach": "machine",
    "std": "standard",
    "est": "estimated",
    "act": "actual",
    "meters": "metres",
}
WORD = re.compile(r"[^\W_]+")
CAMEL = re.compile(r"(?<=[a-z])(?=[A-Z])")
BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
PER_PIECE = re.compile(r"(\w+) ?(?:/|per) ?(?:pcs?|piece|unit|ea|each|part)")
ENDS_PER_PIECE = re.compile(rf"\b{PER_PIECE.pattern}\W*$")
# Remarks that change nothing about how a value is read. (kg) and (km) would.
NEUTRAL_REMARK = re.compile(
    r"pcs|pc|pieces|ea|each|units?|cases|[$€£]|eur|usd|gbp|local|utc|optional|required"
)
# Outside brackets, `day` in `Due day` and `hour` in `Start hour` are no units.
UNIT_WORDS = {"s", "sec", "secs", "seconds", "min", "mins", "minutes", "h", "hr", "hrs", "hours"}
UNIT_WORDS |= {"days", "weeks", "ms", "hhmm"}

MACHINE = (
    "machine; workstation, equipment, asset, station, maschine; work center, resource,"
    " org:resource, work place, arbeitsplatz"
)
RESOURCE = f"{MACHINE}, line, production line, dock, door"
PERSON = "operator, worker, employee, person, technician, mitarbeiter"
PART = "part, item, sku, material, article, product, artikel, stock code"
JOB = (
    "job, work order, production order, prod order, manufacturing order, shop order, job order, mo,"
    " case, case:concept:name, fertigungsauftrag; order, auftrag; lot, batch"
)
START = "start, started, begin, from, beginn, von"
END = "end, ended, finish, finished, complete, completed, completion, stop, to, until, ende, bis"

# By column, in whichever table it stands.
COLUMNS = {
    "job": JOB,
    "step": "operation, operation sequence, routing step, vorgang; sequence",
    "machine": MACHINE,
    "resource": RESOURCE,
    "operation": "operation, task, process, process step, activity",
    "operator": (
        f"{PERSON}; skill, required skill, skill required, labor skill, labour skill, labor class,"
        " labour class, qualification"
    ),
    "skill": "skills, qualification, competence, labor class, labour class; trade, role",
    "after_job": (
        "predecessor, predecessor job, predecessor order, predecessor work order, depends on,"
        " waits for, after, child job, child order, child work order, component job,"
        " component order, component work order, sub assembly; child"
    ),
    "after_step": "predecessor step, predecessor operation, after operation, child operation",
    "part": PART,
    "product": PART,
    "quantity": (
        "order quantity, ordered quantity, quantity ordered, work order quantity, job quantity,"
        " lot size, batch size, menge; planned quantity, cases, units, pieces, pcs"
    ),
    "duration": "run time, runtime, processing time, process time, operation time, dauer; time",
    "per_piece": (
        "cycle time, time per piece, time per unit, per unit, unit time, piece time, run time per"
        " piece, run time per unit, duration per piece, run per piece, cycle time per piece,"
        " standard time per piece, machine time per piece, processing time per piece"
    ),
    "setup": "set up, changeover, rüstzeit",
    "lag": "wait after, delay after, drying time, dry time, curing time, cure time, cooling time",
    "transfer": "transfer batch, transfer quantity, send ahead quantity",
    "family": "setup family, setup group, product family, part family, changeover group",
    "tool": "tooling, die, mould, mold, fixture",
    "release": (
        "released, earliest start, ready, available, available from, not before; start, arrival"
    ),
    "due": (
        "deadline, due by, must leave by, ship by, need by, needed by, required by, finish by,"
        " latest finish, liefertermin; promised, promise date, required date, need date,"
        " delivery date, ship date"
    ),
    "start": f"{START}; planned start, scheduled start",
    "end": f"{END}; planned end, planned finish, scheduled end, scheduled finish",
    "order": "shipment, sales order, customer order, so; delivery",
    "mode": "carrier type, transport mode, ship mode, shipping mode, mode of transport",
    "customer": "ship to, client, consignee; sold to, store",
    "dock": "door, dock door, bay, loading bay, gate, ramp",
    "line": "production line, filling line, packing line, filler; machine, work center, resource",
    "units_per_pallet": "cases per pallet, quantity per pallet, pallet quantity, pallet size",
    "zone": "storage zone, storage area",
    "metres": "distance (m), length (m)",
    "warehouse": "depot, dc, distribution center, facility; site",
    "opening_cost": "fixed cost, fixed costs, cost to open",
    "demand": "quantity, volume",
    "capacity": "max capacity",
    "copies": "count, quantity",
    "lorry": "truck, vehicle",
    "vehicle": "truck, lorry",
    "squad": "crew, team",
    "farm": "grower",
    "factory": "plant, processing plant",
    "from": "origin",
    "to": "destination",
    "minutes": "travel time, drive time, driving time, duration; time",
    "travel": "drive time, driving time",
    "unload": "unloading",
    "earliest": "window start, not before",
    "latest": "window end, deadline, not after",
    "ideal": "requested time, preferred time, target time",
    "value": "revenue, order value",
}

# By table and column. These take the place of the entry above.
IN_TABLE = {
    "jobs.release": "released, earliest start, ready, available, not before; start date",
    "operations.release": "released, earliest start, ready, available, not before",
    "orders.release": "released, ready, available, not before; appointment, arrival, eta",
    "machines.machine": (
        "workstation, equipment, asset, station, maschine; resource; work center, work place,"
        " arbeitsplatz"
    ),
    "machines.group": "machine group, resource group, work center group; work center",
    "machines.capacity": "max capacity, number of machines, no of machines, machine count",
    "operators.operator": f"{PERSON}; name",
    "links.job": (
        f"parent job, parent order, parent work order, parent, successor, assembly, {JOB}"
    ),
    "links.step": "operation, parent operation, parent step, successor operation; sequence",
    "setups.duration": "setup, set up, changeover; time",
    "setups.from": "from family, previous",
    "setups.to": "to family, next",
    "stock.quantity": (
        "on hand, quantity on hand, on hand quantity, cases on hand, units on hand, stock,"
        " inventory, in stock; cases, units, pieces"
    ),
    "lanes.cost": "unit cost, cost per unit, transport cost, shipping cost, freight cost",
    "lanes.time": "transit time, travel time, lead time",
    "shifts.resource": f"{RESOURCE}; {PERSON}",
    "downtime.resource": f"{RESOURCE}; {PERSON}",
    "shifts.start": "shift start, begin, opens",
    "shifts.end": "shift end, finish, closes",
    "shifts.days": "weekdays, working days, days of week",
    "shifts.from": "valid from",
    "shifts.until": "valid until, valid to",
    "bookings.machine": f"{MACHINE}; line, production line",
    "bookings.operation": "operation, activity, concept:name, task, process, process step; step",
    "bookings.operator": "worker, employee, person, technician; user, personnel",
    "bookings.activity": (
        "report type, booking type, activity type, time type, labor type, labour type,"
        " confirmation type"
    ),
    "bookings.start": f"actual start, start actual; {START}, clock in, operation start, job start",
    "bookings.end": (
        f"actual end, actual finish, end actual; {END}, clock out, operation end, job end;"
        " time:timestamp"
    ),
    "bookings.duration": "actual duration, actual time; elapsed, span, run time",
    "stops.start": (
        "downtime start, stop start, stoppage start, failure start, breakdown start, outage start,"
        f" malfunction start, fault start, down from, down at, failed, stopped; {START}"
    ),
    "stops.end": (
        "downtime end, stop end, stoppage end, failure end, breakdown end, outage end,"
        f" malfunction end, fault end, down until, up at, repaired, restored, restarted; {END}"
    ),
    "stops.duration": "downtime, downtime duration, stop duration, repair time; time lost",
    "stops.reason": (
        "downtime reason, stop reason, failure reason, cause, root cause, failure mode, fault,"
        " failure, grund; downtime category, category"
    ),
    "timings.planned": (
        "planned duration, plan, standard, estimated, estimate, estimated duration, expected,"
        " expected duration, scheduled, scheduled duration, target, soll"
    ),
    "timings.actual": "actual duration, real, measured, observed, ist",
    "timings.activity": "task, operation, process",
    "timings.resource": f"{MACHINE}, line, dock, vehicle, truck, lorry, squad",
}

# In a history, `Actual start` is better than `Start`, so these entries rank their own name.
OUTRANKED = {(table, column) for table in ("bookings", "stops") for column in ("start", "end")}

TABLES = {
    "operations": "routing, routings, routes, ops, steps, job steps, work order operations",
    "routings": (
        "routing, routes, part routings, item routings, standard routings, routing master,"
        " process plans, arbeitspläne, steps"
    ),
    "operators": (
        "skills, skill matrix, skills matrix, qualifications; people, workers, employees, staff,"
        " personnel"
    ),
    "links": "job links, order links, dependencies, precedences, predecessors, assemblies, pegging",
    "jobs": "work orders, production orders, manufacturing orders, shop orders; orders",
    "setups": "changeovers, setup matrix, setup times, changeover times",
    "tools": "tooling, dies, moulds, molds",
    "downtime": "maintenance, planned stops, planned downtime, outages, holidays; absences",
    "shifts": "shift pattern, shift calendar, working hours",
    "machines": "work centers, work centres, workstations",
    "orders": "shipments, sales orders, order lines, customer orders, outbound, deliveries",
    "production": "filling plan, production plan, production schedule, production runs",
    "docks": "doors, dock doors, bays, loading bays, gates",
    "stock": "inventory, on hand, stock on hand, opening stock",
    "products": "items, skus, item master, articles",
    "customers": "stores, clients, demand",
    "warehouses": "depots, dcs, distribution centers, distribution centres, facilities, sites",
    "lanes": "freight rates, transport costs, shipping costs, rates",
    "lorries": "trucks, vehicles, fleet",
    "squads": "crews, teams",
    "factories": "plants",
    "roads": "travel times",
}

# A column of dates that serves the clock times beside it.
SHARED_DATES = (
    "date, day, datum, work date, shift date, production date, posting date, booking date"
)


class HeaderParts(NamedTuple):
    """A header's meaning, the marks that were taken off it, and its unit of time."""

    stem: str
    marks: frozenset[str]
    unit: str | None


@lru_cache(maxsize=8192)
def heading(header: str) -> HeaderParts:
    """The parts of a header. A header of marks alone, such as `Date`, is its own stem."""
    text = CAMEL.sub(" ", unicodedata.normalize("NFKC", header)).casefold()
    unit = None
    for remark in BRACKETS.finditer(text):
        rate = PER_PIECE.fullmatch(remark[1].strip())
        named = unit_named(rate[1] if rate else remark[1])
        if named or NEUTRAL_REMARK.fullmatch(remark[1].strip()):
            text, unit = text.replace(remark[0], " per piece " if rate else " "), named or unit
    if (rate := ENDS_PER_PIECE.search(text)) and rate[1] in {*UNIT_WORDS, "time"}:
        # `Run hrs/pc` is a run time per piece, in hours.
        before = text[: rate.start()].strip().removesuffix("time")
        text, unit = f"{before} time per piece", unit or unit_named(rate[1])
    words = [SPELLINGS.get(word, word) for word in WORD.findall(text)]
    if words and words[-1] in UNIT_WORDS and words[-2:-1] != ["per"] and not _is_bound(words):
        unit = unit or unit_named(words[-1])
        words = words[: -2 if words[-2:-1] == ["in"] else -1]
    if words[1:2] == ["per"] and words[0] in UNIT_WORDS:
        unit, words[0] = unit or unit_named(words[0]), "time"
    marks = set()
    while len(words) > 1 and words[-1] in MARKS:
        marks.add(MARKS[words.pop()])
    if len(words) > 1 and MARKS.get(words[0]) in ("date", "time") and words[1] not in ("of", "per"):
        marks.add(MARKS[words.pop(0)])
    return HeaderParts("".join(words), frozenset(marks), unit)


def _is_bound(words: list[str]) -> bool:
    """`week_min` is the fewest in a week, and `Days` alone lists days of the week."""
    return words in (["week", "min"], ["days"])


@cache
def ranked(names: str) -> tuple[tuple[int, HeaderParts], ...]:
    """Each name of an entry with its rank, which is 1 for the best."""
    return tuple(
        (rank, heading(name))
        for rank, group in enumerate(names.split(";"), 1)
        for name in group.split(",")
        if name.strip()
    )


def table_names(table: str) -> list[set[str]]:
    """A table's folded synonyms, the best first. In a chain they keep the stage in front."""
    stage, _, own = table.rpartition("_")
    groups = TABLES[own].split(";") if own in TABLES else []
    return [{folded(stage + name) for name in group.split(",")} for group in groups]


def column_names(table: str, column: str) -> tuple[tuple[int, HeaderParts], ...]:
    """A column's own name, with rank 0, and its synonyms."""
    # A chain's table `jobshop_jobs` has the synonyms of `jobs`.
    names = IN_TABLE.get(f"{table.rpartition('_')[2]}.{column}", COLUMNS.get(column, ""))
    own = () if (table, column) in OUTRANKED else ((0, heading(column)),)
    return (*own, *ranked(names))
