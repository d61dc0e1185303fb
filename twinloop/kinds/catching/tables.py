"""The result tables of a catching run."""

import numpy as np
from numpy.typing import NDArray

from optimizer.catching.alternatives import MAX_ALTERNATIVES
from scenarios.catching.history import Situation
from scenarios.catching.problem import CatchingSquad, Load, grouped
from scenarios.catching.schema import PLAN
from scenarios.catching.timetable import duties, shifts, turns, visits
from scenarios.tables import Cell, Row, Table, result_table
from scenarios.wording import natural
from twin.catching.twin import day_grid
from twinloop.kinds.record import Alternative, Evidence
from twinloop.risk import Risk

TEXT, WHOLE, TIME, MINUTES, SHARE = Cell.TEXT, Cell.INTEGER, Cell.TIME, Cell.DURATION, Cell.SHARE
PLAN_COLUMNS = PLAN.cells
# A squad is early, floating or late by the hour from which it may start.
SHIFTS = ((9, "late"), (4, "floating"), (0, "early"))
STRENGTHS = {
    "lorries": "fewest lorries",
    "farm_visits": "fewest visits",
    "factory_idle_minutes": "steadiest supply",
    "max_wait": "shortest waits",
    "driving_minutes": "least driving",
}
TRADE_OFFS = {
    "farm_visits": WHOLE,
    "lorries": WHOLE,
    "drivers": WHOLE,
    "hired": WHOLE,
    "driving_minutes": MINUTES,
    "factory_idle_minutes": MINUTES,
    "max_wait": MINUTES,
    "dry_chance": SHARE,
    "overtime_minutes": MINUTES,
}


class _Measured:
    """A plan's loads, and what the twin made of them."""

    def __init__(self, evidence: Evidence) -> None:
        self.evidence = evidence
        self.situation = Situation(evidence.scenario)
        self.loads = self.situation.loads(evidence.plan)
        self._measures: dict[str, dict[str, NDArray[np.float64]]] = {}

    def values(self, measure: str, entity: str) -> NDArray[np.float64]:
        """One entity's measure on each simulated day."""
        if measure not in self._measures:
            self._measures[measure] = self.evidence.across_runs(measure)
        return self._measures[measure].get(entity, np.zeros(len(self.evidence.runs)))

    def mean(self, measure: str, entity: str) -> float:
        """Its mean over the days."""
        return float(self.values(measure, entity).mean())

    def chance(self, measure: str, entity: str) -> float:
        """The chance that it is above 0 on a new day."""
        return self.evidence.risk.chance(self.values(measure, entity) > 0)

    def p90(self, measure: str, entity: str) -> float | None:
        """The value that it stays within on nine new days in ten."""
        return self.evidence.risk.percentile(self.values(measure, entity), 0.9)

    def table(
        self,
        name: str,
        columns: dict[str, Cell],
        rows: list[Row],
        risks: dict[str, tuple[Cell, str, str]],
    ) -> Table:
        """The table, with the columns `risks` added if the twin has run.

        Each has its type, the method that works it out ("mean", "chance" or "p90"), and the twin's
        measure. The entity that is measured is the one in the table's first column.
        """
        if self.evidence.runs:
            key = next(iter(columns))
            for column, (cell, statistic, measure) in risks.items():
                columns = columns | {column: cell}
                for row in rows:
                    row[column] = getattr(self, statistic)(measure, row[key])
        return result_table(name, columns, rows)


def tables(evidence: Evidence) -> list[Table]:
    """The plan, each squad's, driver's and factory's day, the queues, and the alternatives."""
    run = _Measured(evidence)
    found = [_plan(run), _squads(run), _drivers(run), _factories(run)]
    if evidence.runs:
        found.append(_queue(run))
    if len(offered := evidence.alternatives[:MAX_ALTERNATIVES]) > 1:
        found.append(_alternatives(evidence, offered))
        found += [
            result_table(f"alternative_{number}", PLAN_COLUMNS, alternative.plan)
            for number, alternative in enumerate(offered, 1)
        ]
    return found


def _plan(run: _Measured) -> Table:
    waits = {t.load.load: t.wait for line in turns(run.situation, run.loads).values() for t in line}
    rows = [
        load.row() | {"farm": load.farm, "factory": load.factory, "wait": waits[load.load]}
        for load in run.loads
    ]
    risks = {
        "arrival_p90": (TIME, "p90", "arrival"),
        "wait_p90": (MINUTES, "p90", "wait"),
        "long_wait_chance": (SHARE, "chance", "long_wait"),
        "dry_before_chance": (SHARE, "chance", "dry_before"),
    }
    columns = PLAN_COLUMNS | {"farm": TEXT, "factory": TEXT, "wait": MINUTES}
    return run.table("plan", columns, rows, risks)


def _squads(run: _Measured) -> Table:
    situation, by_squad = run.situation, grouped(run.loads, lambda load: load.squad)
    working = {shift.squad: shift for shift in shifts(situation, run.loads)}
    rows = []
    for name, squad in situation.squads.items():
        own, shift = by_squad.get(name, []), working.get(name)
        modules = sum(load.modules for load in own)
        row: Row = {"squad": name, "base": squad.base, "shift": _shift_name(situation, squad)}
        row |= {"farms": _farms(own), "modules": modules, "most": squad.max_today}
        row["week_modules"] = squad.week_modules + modules
        rows.append(row | ({"leaves": shift.began, "back": shift.ends} if shift else {}))
    columns = dict.fromkeys(("squad", "base", "shift", "farms"), TEXT)
    columns |= {"leaves": TIME, "back": TIME}
    columns |= dict.fromkeys(("modules", "most", "week_modules"), WHOLE)
    risks = {
        "wait_for_lorries": (MINUTES, "mean", "squad_wait"),
        "overrun_chance": (SHARE, "chance", "squad_overtime"),
    }
    table = run.table("squad_days", columns, rows, risks)
    for row in table.rows:
        if run.evidence.runs and row["squad"] not in working:
            row["overrun_chance"] = 0.0  # a squad that stays at home cannot overrun
    return table


def _shift_name(situation: Situation, squad: CatchingSquad) -> str:
    hour = (squad.earliest_start + situation.clock.start_of_day) / 60 % 24
    full_time = squad.max_modules == max(other.max_modules for other in situation.squads.values())
    name = next(name for first, name in SHIFTS if hour >= first)
    return f"{name}, {'full' if full_time else 'part'} time"


def _farms(loads: list[Load]) -> str:
    return ", ".join(visit[0].farm for visit in visits(loads)) or "stays at home"


def _drivers(run: _Measured) -> Table:
    rows = [
        {
            "driver": duty.driver,
            "lorry": ", ".join(dict.fromkeys(trip.load.lorry or "" for trip in duty.trips)),
            "starts": duty.began,
            "ends": duty.ends,
            "loads": len(duty.trips),
            "driving": duty.driving,
            "breaks": sum(bool(trip.rest_before or trip.rest_at_farm) for trip in duty.trips),
        }
        for duty in sorted(duties(run.situation, run.loads), key=lambda duty: natural(duty.driver))
    ]
    columns = {"driver": TEXT, "lorry": TEXT, "starts": TIME, "ends": TIME}
    columns |= {"loads": WHOLE, "driving": MINUTES, "breaks": WHOLE}
    risks = {
        "shift_overrun_chance": (SHARE, "chance", "driver_overtime"),
        "driving_overrun_chance": (SHARE, "chance", "driving_overrun"),
    }
    return run.table("driver_days", columns, rows, risks)


def _factories(run: _Measured) -> Table:
    rows = [
        {
            "factory": name,
            "loads": len(line),
            "modules": sum(turn.load.modules for turn in line),
            "last_arrival": line[-1].load.arrival,
            "line_ends": line[-1].end,
            "max_wait": max(turn.wait for turn in line),
        }
        for name, line in turns(run.situation, run.loads).items()
        if line
    ]
    columns = {"factory": TEXT, "loads": WHOLE, "modules": WHOLE, "last_arrival": TIME}
    columns |= {"line_ends": TIME, "max_wait": MINUTES}
    risks = {
        "dry_chance": (SHARE, "chance", "idle"),
        "idle_mean": (MINUTES, "mean", "idle"),
        "idle_p90": (MINUTES, "p90", "idle"),
    }
    return run.table("factory_days", columns, rows, risks)


def _queue(run: _Measured) -> Table:
    """The modules in the waiting areas, as quantiles over the twin's runs."""
    rows = []
    for name in run.situation.factories:
        curves = np.array([outcome.series[name] for outcome in run.evidence.runs])
        bands = [run.evidence.risk.percentiles(curves.T, p, floor=0.0) for p in (0.1, 0.5, 0.9)]
        for time, low, middle, high in zip(day_grid(run.situation), *bands, strict=True):
            rows.append({"factory": name, "time": time, "p10": low, "p50": middle, "p90": high})
    columns = {"factory": TEXT, "time": TIME} | dict.fromkeys(("p10", "p50", "p90"), Cell.NUMBER)
    return result_table("queue", columns, rows)


def _alternatives(evidence: Evidence, offered: list[Alternative]) -> Table:
    figures = [alternative.twin or alternative.nominal for alternative in offered]
    risk, rows = Risk(offered[0].days, evidence.risk.is_random), []
    for number, (alternative, own) in enumerate(zip(offered, figures, strict=True), 1):
        strengths = [
            words
            for name, words in STRENGTHS.items()
            if own[name] == min(f[name] for f in figures) < max(f[name] for f in figures)
        ]
        row = {"plan": number, "chosen": alternative.chosen, "strength": ", ".join(strengths)}
        counts = {name: round(own[name]) for name, cell in TRADE_OFFS.items() if cell is WHOLE}
        row |= {"dry_chance": risk.chance(own["dry_chance"])}
        rows.append(own | counts | row | {"points": alternative.objective})
    columns = {"plan": WHOLE, "chosen": Cell.FLAG, "strength": TEXT} | TRADE_OFFS
    return risk.labelled(result_table("alternatives", columns | {"points": Cell.NUMBER}, rows))
