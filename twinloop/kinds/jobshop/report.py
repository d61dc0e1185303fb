"""The findings, report sections and sheets of a job shop plan, and its preview."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator

from scenarios.calendar import DAY, WEEK
from scenarios.jobshop.floor import rule_of
from scenarios.jobshop.problem import OUTSIDE, ShopProblem
from scenarios.jobshop.settings import ShopSettings
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.charts import style
from twinloop.display import number, percent, span_text
from twinloop.kinds.jobshop.charts import (
    FLOW,
    LOADS,
    USES,
    late_job_chart,
    stacked_bars,
)
from twinloop.kinds.jobshop.lateness import TOO_TIGHT, WAITS, inherent_tardiness
from twinloop.kinds.jobshop.load import load_findings, load_sections
from twinloop.kinds.jobshop.promises import lead_time_section, promise_findings, promise_section
from twinloop.kinds.jobshop.schedules import ShopCharts, is_at_risk, machines_in_order
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.risk import Risk
from twinloop.run_record import RunRecord
from twinloop.sections import Section

MAX_MINUTES = 10_000  # longer spans are given in days
REMEDIES = {
    WAITS["machine_wait"]: "wait longest for {}: more hours there, or another route, may help",
    WAITS["setup_wait"]: "wait longest for setups on {}: quicker changeovers may help",
    WAITS["tool_wait"]: "wait longest for the tool {}: another copy may help",
    WAITS["downtime_wait"]: "wait longest for downtime at {}: moving that stop may help",
    WAITS["off_shift"]: "wait longest for the next shift at {}: longer hours there may help",
    WAITS["operator_wait"]: "wait longest for a person ({}): one more, or overtime, may help",
}
# A baseline gets a remark if the twin's tardiness is this many times its own, and a day more.
FRAGILE = 3
MAX_JOBS, MAX_MACHINES = 15, 60
MAX_NEXT, MAX_WORK_ROWS = 4, 60  # of each person's work list, and of all together
DISPATCH_LIST = {
    "machine": Cell.TEXT,
    "job": Cell.TEXT,
    "step": Cell.INTEGER,
    "family": Cell.TEXT,
    "tool": Cell.TEXT,
    "setup_minutes": Cell.DURATION,
    "start": Cell.TIME,
    "end": Cell.TIME,
    "due": Cell.TIME,
}
# These join the dispatch list where any of its rows has one.
DISPATCH_EXTRAS = {"operation": Cell.TEXT, "operator": Cell.TEXT}


def findings(result: RunRecord) -> list[str]:
    """Which jobs are late or at risk and why, what can be promised, and what is busiest."""
    jobs = [row for row in result.rows("job_results") if row["due"] is not None]
    noun = "jobs" if len(jobs) == len(result.rows("job_results")) else "jobs with a due date"
    found = [*_lateness(jobs, noun), *_risk(jobs, noun, result.risk), *promise_findings(result)]
    found += _strict_baseline(result)
    for table, column, time in (
        ("machines", "machine", "its uptime"),
        ("people", "operator", "their time on shift"),
    ):
        if rows := result.rows(table):
            busiest = max(rows, key=lambda row: row["utilisation"])
            share = percent(busiest["utilisation"])
            found.append(f"The busiest {column} is {busiest[column]}, at {share} of {time}.")
    return [*found, *load_findings(result)]


def _span(minutes: float) -> str:
    return span_text(minutes) if minutes >= MAX_MINUTES else f"{number(minutes)} min"


def _lateness(jobs: list[Row], noun: str) -> Iterator[str]:
    late = [row for row in jobs if row["minutes_late"]]
    if not late:
        if jobs:
            yield "Every job is on time when nothing goes wrong."
        return
    worst = max(late, key=lambda row: row["minutes_late"])
    yield (
        f"Late when nothing goes wrong: {len(late)} of {len(jobs)} {noun}. The latest is "
        f"{worst['job']}, by {_span(worst['minutes_late'])}."
    )
    if hopeless := sum(row["inherent_minutes"] > 0 for row in late):
        inherent = inherent_tardiness(jobs)
        yield (
            f"{hopeless} of them would be late even in an empty shop, with "
            f"{_span(inherent)} of weighted tardiness. "
            "No other plan mends that: it takes more time or more capacity."
        )
        if inherent > 0:
            total = sum(row["weight"] * row["minutes_late"] for row in late)
            yield (
                f"The timetable's weighted tardiness of {_span(total)} is "
                f"{percent(total / inherent - 1)} above that inherent tardiness."
            )
    causes = Counter((r["why_late"], r["waited_at"]) for r in late if r["why_late"] != TOO_TIGHT)
    for (cause, place), count in causes.most_common(1):
        if count > 1 and cause in REMEDIES:
            yield f"{count} of the late jobs {REMEDIES[cause].format(place)}."
    if held := [row for row in late if row["why_late"] == WAITS["link_wait"]]:
        worst = max(held, key=lambda row: row["weight"] * row["minutes_late"])
        yield f"Linked jobs hold up {len(held)} of the late jobs. {worst['trace']}"


def _risk(jobs: list[Row], noun: str, risk: Risk) -> Iterator[str]:
    if risky := [row for row in jobs if is_at_risk(row)]:
        worst = min(risky, key=lambda row: row["on_time_chance"])
        yield (
            f"On time in the timetable but at risk in the twin: {len(risky)} of {len(jobs)} "
            f"{noun}. {worst['job']} is on time {risk.how_often(worst['on_time_chance'])}."
        )


def _strict_baseline(result: RunRecord) -> Iterator[str]:
    """A gain is overstated if it is over an order that no floor would keep to."""
    scenario, summary = result.scenario, result.summary
    is_strict = scenario.settings_as(ShopSettings).dispatch == "strict"
    if not (is_strict and result.twin and scenario.rows("shifts")):
        return
    planned, kept = summary["baseline_nominal"]["tardiness"], result.baseline["tardiness"]["mean"]
    if kept > FRAGILE * planned + DAY and not rule_of(result.rows("baseline")):
        yield (
            f"The baseline's weighted tardiness grows from {_span(planned)} in its timetable to "
            f"{_span(kept)} in the twin, whose machines and people keep strictly to its order. "
            "If your floor takes whatever is ready, set dispatch to priority."
        )


def _schedules(result: RunRecord, charts: ShopCharts) -> Iterator[Section]:
    text = "The timetable when nothing goes wrong. A setup begins as soon as its machine is free."
    if rule_of(result.rows("plan")):
        text = "How the floor's rule works out when nothing goes wrong. Each day will differ."
    elif charts.problem.settings.dispatch == "priority":
        text += " The floor follows its order, and passes over what is not ready."
    gantt = charts.by_machine()
    if gantt.closed:
        text += " Closed time is shaded. A bar that crosses it pauses there, and keeps its machine."
    if gantt.rows:
        text += " Jobs that a machine holds at once are stacked."
    if OUTSIDE in gantt.lanes:
        text += f" The row {OUTSIDE} has the steps that need no machine."
    if charts.problem.people and gantt.closed:
        text += " A pale bar is work that keeps its machine while its operator is away."
    yield Section("Schedule by machine", text, gantt)
    if by_operator := charts.by_operator():
        text = "What each person works on. Work that is paused goes on in their next shift."
        yield Section("Schedule by operator", text, by_operator)
    if next_work := _next_work(result):
        yield next_work
    if by_tool := charts.by_tool():
        text = "A tool is held while an operation runs."
        yield Section("Schedule by tool", text, by_tool, topic="detail")


def _next_work(result: RunRecord) -> Section | None:
    lists: dict[str, list[Row]] = defaultdict(list)
    for row in result.rows("by_operator"):
        lists[row["operator"]].append(row)
    if not lists:
        return None
    count = max(1, min(MAX_NEXT, MAX_WORK_ROWS // len(lists)))
    rows = [row for own in lists.values() for row in own[:count]][:MAX_WORK_ROWS]
    text = "The top of each person's list. The sheet by operator in plan.xlsx has the whole lists."
    columns = ["operator", "start", "end", "machine", "job", "step", "operation", "part"]
    filled = [name for name in columns if any(row[name] is not None for row in rows)]
    table = result.tables["by_operator"].excerpt(filled, rows)
    return Section("What each operator does next", text, table=table)


def sections(result: RunRecord) -> list[Section]:
    """The schedules, the load, the dates to promise, the late jobs, and the resources' use."""
    charts = ShopCharts(result)
    found = [*_schedules(result, charts), *load_sections(result)]
    if promises := promise_section(result):
        found.insert(0 if result.is_forecast else len(found), promises)
    extras = (
        lead_time_section(result),
        _late_jobs(result) or _longest_jobs(result, charts),
        _late_assemblies(result),
        _at_risk(result),
        _utilisation(result, charts),
        _people(result),
    )
    return found + [section for section in extras if section]


def _late_jobs(result: RunRecord) -> Section | None:
    late = [row for row in result.rows("job_results") if row["minutes_late"]]
    if not late:
        return None
    worst = sorted(late, key=lambda row: -row["weight"] * row["minutes_late"])[:MAX_JOBS]
    figure = late_job_chart(worst)
    text = "Each bar is a late job's time in the shop, by what it was doing or waiting for."
    if len(late) > len(worst):
        text += f" These are the {len(worst)} that cost most, of {len(late)}."
    columns = ["job", "due", "end", "minutes_late", "weight", "why_late", "waited_at"]
    return Section(
        "Late jobs, and why",
        text,
        figure,
        result.tables["job_results"].excerpt(columns, worst),
        "risk",
    )


def _late_assemblies(result: RunRecord) -> Section | None:
    held = [row for row in result.rows("job_results") if row.get("held_up_by")]
    if not held:
        return None
    worst = sorted(held, key=lambda row: -row["weight"] * row["minutes_late"])[:MAX_JOBS]
    text = "Each late job that waits for another, traced through its links to the part to chase."
    if len(held) > len(worst):
        text += f" These are the {len(worst)} that cost most, of {len(held)}."
    columns = ["job", "minutes_late", "link_wait", "held_up_by", "trace"]
    table = result.tables["job_results"].excerpt(columns, worst)
    return Section("Late assemblies, and their parts", text, table=table, topic="risk")


def _people(result: RunRecord) -> Section | None:
    if not (rows := result.rows("people")):
        return None
    text = "Each person's time on shift up to the end of the plan, and the share that is worked."
    if len(rows) > MAX_MACHINES:
        text += f" These are the {MAX_MACHINES} busiest, of {len(rows)}."
    busiest = sorted(rows, key=lambda row: -row["utilisation"])[:MAX_MACHINES]
    table = Table(result.tables["people"].spec, busiest)
    return Section("Operators", text, table=table, topic="detail")


def _longest_jobs(result: RunRecord, charts: ShopCharts) -> Section | None:
    if charts.problem.objective != "flow_time":
        return None
    jobs = sorted(result.rows("job_results"), key=lambda row: row["release"] - row["end"])
    figure = stacked_bars(jobs[:MAX_JOBS], "job", FLOW, "Minutes from the job's release")
    text = "Each bar is a job's time in the shop when nothing goes wrong, by what it went to."
    if len(jobs) > MAX_JOBS:
        text += f" These are the {MAX_JOBS} that stay longest, of {len(jobs)}."
    return Section("Where the jobs' time goes", text, figure, topic="detail")


def _at_risk(result: RunRecord) -> Section | None:
    risky = sorted(
        filter(is_at_risk, result.rows("job_results")), key=lambda r: r["on_time_chance"]
    )
    if not risky:
        return None
    text = f"On time in the timetable, but with a chance below {SAFE_CHANCE:.0%} in the twin."
    if len(risky) > MAX_JOBS:
        text += f" These are the {MAX_JOBS} least likely, of {len(risky)}."
    text = f"{text} {result.risk.explanation()}".strip()
    columns = ["job", "due", "end", "mean_end", "end_p90", "on_time_chance"]
    return Section(
        "Jobs at risk",
        text,
        None,
        result.tables["job_results"].excerpt(columns, risky[:MAX_JOBS]),
        "risk",
    )


def _utilisation(result: RunRecord, charts: ShopCharts) -> Section | None:
    if not (rows := sorted(result.rows("machines"), key=lambda row: -row["utilisation"])):
        return None
    text = "Each machine's time up to the end of the plan."
    if len(rows) > MAX_MACHINES:
        text += f" These are the {MAX_MACHINES} busiest, of {len(rows)}."
    place = {name: index for index, name in enumerate(machines_in_order(charts.problem))}
    rows = sorted(rows[:MAX_MACHINES], key=lambda row: place.get(row["machine"], len(place)))
    named = []
    for row in rows:
        places = row.get("capacity") or 1
        shares = {use: row[use] / places for use in ("processing", "setup", "idle")}
        named.append(row | shares | {"machine": f"{row['machine']} ({row['utilisation']:.0%})"})
    text += " The share is that of its uptime spent on processing and setups."
    if any((row.get("capacity") or 1) > 1 for row in rows):
        text += " A machine that holds several jobs at once shows the mean of its places."
    return Section(
        "Utilisation", text, stacked_bars(named, "machine", USES, "Minutes"), None, "detail"
    )


def preview(scenario: Scenario) -> Section:
    """The work on each machine against its uptime."""
    problem = ShopProblem(scenario)
    loads = {name: dict.fromkeys(LOADS, 0.0) for name in problem.machines}
    for options in problem.options.values():
        # A machine's quickest option stands first.
        quickest = {option.machine: option for option in reversed(options)}
        for machine in filter(None, quickest):
            minutes = quickest[machine].duration + quickest[machine].setup
            share = minutes / problem.capacity(machine) / len(quickest)
            loads[machine]["own" if len(quickest) == 1 else "shared"] += share
    busiest = sorted(loads, key=lambda name: -sum(loads[name].values()))[:MAX_MACHINES]
    machines = [name for name in machines_in_order(problem) if name in busiest]
    rows = [{"machine": name, **loads[name]} for name in machines]
    figure = stacked_bars(rows, "machine", LOADS, "Minutes of work")
    first = min(job.release for job in problem.jobs.values())
    dues = [job.due for job in problem.jobs.values() if job.due is not None]
    if dues or any(problem.calendar(name).has_shifts for name in machines):
        last = max(dues, default=first + WEEK)
        figure.add_scatter(
            x=[problem.calendar(name).minutes_up(first, last) for name in machines],
            y=list(range(len(machines))),
            mode="markers",
            name="Uptime until the last due date" if dues else "Uptime in the first week",
            marker={"symbol": "diamond", "size": 10, "color": style.RED},
            hovertemplate="%{x:,.0f} min",
        )
    text = "The work on each machine, with alternatives shared evenly. Changeovers come on top."
    if any(problem.capacity(name) > 1 for name in machines):
        text += " A machine that holds several jobs at once shows the work for one of its places."
    return Section("Load on the machines", text, figure)


def sheets(result: RunRecord) -> list[Table]:
    """The plan, the lists that machines and people work from, and the other result tables."""
    names = {"by_operator": "by operator", "job_results": "jobs"}
    names |= {name: name for name in ("machines", "people", "load")}
    stored = (result.tables[old].renamed(new) for old, new in names.items() if old in result.tables)
    return [result.tables["plan"], _dispatch_list(ShopCharts(result)), *stored]


def _dispatch_list(charts: ShopCharts) -> Table:
    """What each machine has yet to do, in order. Outside work comes last."""
    place = {name: index for index, name in enumerate(machines_in_order(charts.problem))}
    rows = [
        slot.option._asdict()
        | {"machine": slot.option.machine or OUTSIDE, "tool": ", ".join(slot.option.tools)}
        | {"job": slot.key[0], "step": slot.key[1], "setup_minutes": slot.setup}
        | {"start": slot.start, "end": slot.end, "due": charts.problem.jobs[slot.key[0]].due}
        for slot in sorted(charts.slots, key=lambda s: place.get(s.option.machine, len(place)))
    ]
    extras = {name: cell for name, cell in DISPATCH_EXTRAS.items() if any(r[name] for r in rows)}
    return result_table("by machine", DISPATCH_LIST | extras, rows)
