"""The load on each machine, before any plan is made."""

from scenarios.calendar import WEEK
from scenarios.jobshop.problem import Problem
from scenarios.scenario import Scenario
from twinloop.charts import style
from twinloop.kinds.jobshop.sections import MOST_MACHINES, stacked_bars
from twinloop.kinds.jobshop.timeline import machines_in_order
from twinloop.sections import Section

LOADS = {
    "own": ("Work for this machine only", style.BLUE),
    "shared": ("Its share of work that others can do", style.SKY),
}


def preview(scenario: Scenario) -> Section:
    problem = Problem(scenario)
    loads = {name: dict.fromkeys(LOADS, 0.0) for name in problem.machines}
    for options in problem.options.values():
        for machine, option in options.items():
            minutes = (option.duration + option.setup) / problem.capacity(machine)
            loads[machine]["own" if len(options) == 1 else "shared"] += minutes / len(options)
    busiest = sorted(loads, key=lambda name: -sum(loads[name].values()))[:MOST_MACHINES]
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
