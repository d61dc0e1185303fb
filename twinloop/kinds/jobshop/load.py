"""A plan's load against the capacity, week by week, of each work centre and each skill."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from scenarios.calendar import WEEK, Calendar
from scenarios.clock import Clock
from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot
from scenarios.shifts import monday_of
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.charts import style
from twinloop.display import day_text, whole_percent
from twinloop.kinds.jobshop.people import Skills, all_work
from twinloop.run_record import RunRecord
from twinloop.sections import Section

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

WORK_CENTRE, SKILL = "work centre", "skill"
LOAD = {
    "resource": Cell.TEXT,
    "type": Cell.TEXT,
    "week": Cell.INTEGER,
    "start": Cell.TIME,
    "load": Cell.DURATION,
    "other_load": Cell.DURATION,
    "capacity": Cell.DURATION,
    "utilisation": Cell.SHARE,
}
MAX_WEEKS = 104
MAX_SHOWN_WEEKS, MAX_SHOWN_RESOURCES = 26, 40
FULL = 0.9  # from this share of its capacity on, a week is named in the findings
Minutes = NDArray[np.float64]  # by week


class Weeks:
    """The weeks from now to the plan's end. They begin on Mondays, but for the first."""

    def __init__(self, state: ShopState, end: float) -> None:
        monday = state.now - (state.now - monday_of(state.problem.clock)) % WEEK
        count = int(np.clip(np.ceil((end - monday) / WEEK), 1, MAX_WEEKS))
        self.edges = [state.now, *(monday + WEEK * (week + 1) for week in range(count))]
        self._capacities: dict[Calendar, Minutes] = {}

    def zeros(self) -> Minutes:
        """No minutes in any week."""
        return np.zeros(len(self.edges) - 1)

    def capacity(self, calendar: Calendar) -> Minutes:
        """The calendar's working minutes in each week."""
        if calendar not in self._capacities:
            minutes = [calendar.minutes_up(*week) for week in pairwise(self.edges)]
            self._capacities[calendar] = np.array(minutes)
        return self._capacities[calendar]

    def add(self, load: Minutes, calendar: Calendar, start: float, end: float) -> None:
        """Add the working minutes of a span to the weeks in which they lie."""
        edges = self.edges
        for week in range(max(0, bisect_right(edges, start) - 1), len(load)):
            if end <= edges[week]:
                break
            load[week] += calendar.minutes_up(max(start, edges[week]), min(end, edges[week + 1]))


def load_table(state: ShopState, slots: Sequence[Slot]) -> Table:
    """load.csv. A machine that is in no group is a work centre of its own."""
    problem, skills = state.problem, Skills(state.problem)
    work = all_work(state, slots)
    weeks = Weeks(state, max(end for *_, end in work))
    machines: dict[str, Minutes] = defaultdict(weeks.zeros)
    people: dict[str, Minutes] = defaultdict(weeks.zeros)
    by_skill: dict[str, Minutes] = defaultdict(weeks.zeros)
    for key, option, start, end in work:
        loads = [machines[option.machine]] if option.holds_machine else []
        if option.operator:
            loads += [people[option.operator], by_skill[skills.asked(key, option)]]
        for load in loads:
            weeks.add(load, problem.calendar_of(option), start, end)
    for slot in (slot for slot in slots if slot.setup):
        machine = slot.option.machine
        weeks.add(machines[machine], problem.calendar(machine), slot.setup_start, slot.setup_end)
    rows: list[Row] = []
    for centre, members in _work_centres(problem).items():
        capacity = [problem.capacity(m) * weeks.capacity(problem.calendar(m)) for m in members]
        load = np.sum([machines[machine] for machine in members], axis=0)
        rows += _rows(centre, WORK_CENTRE, weeks, load, load, np.sum(capacity, axis=0))
    for skill, holders in problem.skills.items():
        capacity = [weeks.capacity(problem.calendar(operator=person)) for person in holders]
        busy = np.sum([people[person] for person in holders], axis=0)
        rows += _rows(skill, SKILL, weeks, by_skill[skill], busy, np.sum(capacity, axis=0))
    return result_table("load", LOAD, rows)


def _work_centres(problem: ShopProblem) -> dict[str, list[str]]:
    groups = problem.names.groups
    grouped = {machine for members in groups.values() for machine in members}
    return {
        **groups,
        **{machine: [machine] for machine in problem.machines if machine not in grouped},
    }


def _rows(
    name: str, sort: str, weeks: Weeks, load: Minutes, busy: Minutes, capacity: Minutes
) -> Iterator[Row]:
    for week, minutes in enumerate(
        zip(load.tolist(), busy.tolist(), capacity.tolist(), strict=True)
    ):
        own, total, available = (round(value, 2) for value in minutes)
        yield {
            "resource": name,
            "type": sort,
            "week": week + 1,
            "start": weeks.edges[week],
            "load": own,
            "other_load": round(total - own, 2) if sort == SKILL else None,
            "capacity": available,
            "utilisation": round(total / available, 4) if available else None,
        }


def _shown(result: RunRecord, sort: str) -> dict[str, list[Row]]:
    """Each resource's weeks. A plan of a few days without shifts has no weeks to speak of."""
    weeks = defaultdict(list)
    end = max(row["end"] for row in result.rows("plan"))
    if result.scenario.rows("shifts") or end - result.scenario.now > WEEK:
        for row in result.rows("load"):
            if row["type"] == sort:
                weeks[row["resource"]].append(row)
    return weeks


def load_findings(result: RunRecord) -> Iterator[str]:
    """The work centre, and the skill, that is full in most weeks."""
    for sort, subject in ((WORK_CENTRE, "{} is"), (SKILL, "The people with the skill {} are")):
        full = {
            name: [row for row in rows if (row["utilisation"] or 0) >= FULL]
            for name, rows in _shown(result, sort).items()
        }
        if name := max(filter(full.get, full), key=lambda name: len(full[name]), default=""):
            first = day_text(result.scenario.clock, full[name][0]["start"])
            weeks = f"{len(full[name])} weeks, first in that" if full[name][1:] else "the week"
            yield f"{subject.format(name)} loaded to {FULL:.0%} or more in {weeks} from {first}."


def load_sections(result: RunRecord) -> Iterator[Section]:
    """A chart for the work centres, and one for the skills."""
    texts = {
        WORK_CENTRE: "Processing and setups in the timetable, as a share of the hours on shift.",
        SKILL: "How busy the people who have each skill are, with any work, as a share of their "
        "hours on shift. A person counts in each of their skills. In brackets is the share that "
        "goes to this skill itself.",
    }
    for sort, text in texts.items():
        if not (weeks := _shown(result, sort)):
            continue
        busiest = sorted(weeks, key=lambda n: -sum(row["utilisation"] or 0 for row in weeks[n]))
        kept = set(busiest[:MAX_SHOWN_RESOURCES])
        shown = {name: rows[:MAX_SHOWN_WEEKS] for name, rows in weeks.items() if name in kept}
        text += f" Weeks of {FULL:.0%} or more are orange."
        if shown != weeks:
            text += " These are the busiest, in the first weeks; load.csv has more."
        yield Section(f"Load by {sort} and week", text, load_chart(shown, result.scenario.clock))


def load_chart(weeks: dict[str, list[Row]], clock: Clock) -> Figure:
    """A heat map with a row for each resource and a column for each week."""
    figure = style.new_figure("Week from", height=110 + 28 * len(weeks))
    columns = [day_text(clock, row["start"]) for row in next(iter(weeks.values()))]
    figure.add_heatmap(
        z=[[row["utilisation"] for row in rows] for rows in weeks.values()],
        text=[[_cell_text(row) for row in rows] for rows in weeks.values()],
        hovertext=[[_tooltip(row) for row in rows] for rows in weeks.values()],
        texttemplate="%{text}",
        hoverinfo="text",
        colorscale=[(0, "#F2F7FB"), (FULL, style.SKY), (FULL, style.ORANGE), (1, style.ORANGE)],
        zmin=0,
        zmax=1,
        showscale=False,
        xgap=2,
        ygap=2,
    )
    figure.update_xaxes(
        tickvals=list(range(len(columns))), ticktext=columns, showgrid=False, zeroline=False
    )
    style.label_rows(figure, [style.plain(name) for name in weeks], ticklabelstandoff=6)
    return figure.update_layout(margin_t=10)


def _cell_text(row: Row) -> str:
    if not row["capacity"]:
        return "closed"
    own = f" ({whole_percent(row['load'] / row['capacity'])})" if row["other_load"] else ""
    return whole_percent(row["utilisation"]) + own


def _tooltip(row: Row) -> str:
    text = (
        f"{style.plain(row['resource'])}: {row['load'] / 60:,.1f} of {row['capacity'] / 60:,.1f} h"
    )
    return text + (
        f"<br>and {row['other_load'] / 60:,.1f} h of other work" if row["other_load"] else ""
    )
