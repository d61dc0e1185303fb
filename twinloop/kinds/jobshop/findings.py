"""What a planner should know about a job shop plan."""

from collections import Counter
from collections.abc import Iterator

from scenarios.tables import Row
from twinloop.display import number, percent, span_text
from twinloop.kinds.jobshop.inherent import inherent_tardiness
from twinloop.kinds.jobshop.lateness import TOO_TIGHT, WAITS
from twinloop.kinds.jobshop.promises import promise_findings
from twinloop.kinds.jobshop.timeline import is_at_risk
from twinloop.result import Result
from twinloop.risk import Risk

MAX_MINUTES = 10_000  # longer spans are given in days
REMEDIES = {
    WAITS["machine_wait"]: "wait longest for {}: more hours there, or another route, may help",
    WAITS["setup_wait"]: "wait longest for setups on {}: quicker changeovers may help",
    WAITS["tool_wait"]: "wait longest for the tool {}: another copy may help",
    WAITS["downtime_wait"]: "wait longest for downtime at {}: moving that stop may help",
    WAITS["off_shift"]: "wait longest for the next shift at {}: longer hours there may help",
}


def findings(result: Result) -> list[str]:
    jobs = [row for row in result.rows("job_results") if row["due"] is not None]
    busiest = max(result.rows("machines"), key=lambda row: row["utilisation"])
    load = f"The busiest machine is {busiest['machine']}, at {percent(busiest['utilisation'])}"
    risk = _risk(jobs, Risk.of(result.summary))
    return [*_lateness(jobs), *risk, *promise_findings(result), f"{load} of its uptime."]


def _span(minutes: float) -> str:
    return span_text(minutes) if minutes >= MAX_MINUTES else f"{number(minutes)} min"


def _lateness(jobs: list[Row]) -> Iterator[str]:
    late = [row for row in jobs if row["minutes_late"]]
    if not late:
        if jobs:
            yield "Every job is on time when nothing goes wrong."
        return
    worst = max(late, key=lambda row: row["minutes_late"])
    yield (
        f"Late when nothing goes wrong: {len(late)} of {len(jobs)} jobs. The latest is "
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


def _risk(jobs: list[Row], risk: Risk) -> Iterator[str]:
    if risky := [row for row in jobs if is_at_risk(row)]:
        worst = min(risky, key=lambda row: row["on_time_chance"])
        yield (
            f"On time in the timetable but at risk in the twin: {len(risky)} of {len(jobs)} jobs. "
            f"{worst['job']} is on time {risk.how_often(worst['on_time_chance'])}."
        )
