"""Where each job's time goes between its release and its end, and why a late one is late."""

from collections import Counter, defaultdict

from scenarios.jobshop.problem import Job
from scenarios.jobshop.state import State
from scenarios.jobshop.timetable import Slot
from scenarios.tables import Row
from twinloop.kinds.jobshop.inherent import EmptyShop

# The columns of minutes that add up to a job's time in the shop, with their names in charts.
WAITS = {
    "machine_wait": "Busy machine",
    "setup_wait": "Setup",
    "tool_wait": "Tool in use",
    "downtime_wait": "Downtime",
    "held": "Held back",
    "before_now": "Before now",
}
TOO_TIGHT = "Due too soon"


def job_rows(state: State, slots: list[Slot]) -> list[Row]:
    by_job = defaultdict(list)
    for slot in slots:
        by_job[slot.key[0]].append(slot)
    return [_job_row(state, job, by_job[name]) for name, job in state.problem.jobs.items()]


def _job_row(state: State, job: Job, slots: list[Slot]) -> Row:
    problem = state.problem
    last = slots[-1] if slots else state.started[job.route[-1]]
    end = last.end + last.option.lag
    minutes = dict.fromkeys(WAITS, 0.0)
    minutes["before_now"] = (slots[0].job_ready if slots else end) - job.release
    waited_at: dict[str, Counter[str]] = {wait: Counter() for wait in WAITS}
    for slot in slots:
        for wait, length in _waits(slot).items():
            minutes[wait] += length
            place = slot.option.tool if wait == "tool_wait" else slot.option.machine
            waited_at[wait][place] += round(length * 60)
    row = {"job": job.name, "release": job.release, "due": job.due, "weight": job.weight}
    row |= {"end": end, "processing": sum(slot.option.duration for slot in slots), **minutes}
    if job.due is None:
        return row
    late = end - job.due if end - job.due > problem.clock.tolerance else 0.0
    inherent = late and min(late, max(0.0, EmptyShop(problem).completion(job) - job.due))
    row |= {"minutes_late": late, "inherent_minutes": inherent}
    if late > 0:
        longest = max(minutes, key=minutes.__getitem__)
        if inherent >= late / 2:
            row["why_late"] = TOO_TIGHT
        elif minutes[longest] <= 0:
            row["why_late"] = "Slower machine"
        else:
            row["why_late"] = WAITS[longest]
            row["waited_at"] = next((name for name, _ in waited_at[longest].most_common()), None)
    return row


def _waits(slot: Slot) -> dict[str, float]:
    """Each minute from the job's being ready goes to the first thing that is still missing."""
    machine = max(slot.job_ready, slot.machine_free)
    setup = max(machine, slot.setup_end)
    setting = min(slot.setup, setup - machine)
    tool = max(setup, slot.tool_free)
    paused = max(0.0, slot.end - slot.start - slot.option.duration)
    return {
        "machine_wait": machine - slot.job_ready,
        "setup_wait": setting,
        "tool_wait": tool - setup,
        "downtime_wait": (setup - machine - setting) + (slot.earliest - tool) + paused,
        "held": slot.start - slot.earliest,
    }
