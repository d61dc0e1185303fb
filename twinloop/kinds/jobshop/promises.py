"""The report's part on the date that each job can be promised for, and on its lead time."""

from __future__ import annotations

from collections.abc import Iterator
from statistics import median

from scenarios.tables import Cell, Row, result_table
from scenarios.wording import listing
from twin.jobshop.lead_time import QUEUEING, WAITS
from twinloop.display import day_text, span_text, whole_percent
from twinloop.kinds.jobshop.charts import PARTS, lead_time_chart, promise_chart
from twinloop.run_record import RunRecord
from twinloop.sections import Section

MAX_JOBS = 60
DAY = 1440
# Where half of the promises lie this far ahead, the time of day is false precision.
MIN_MINUTES_FOR_DAYS = 3 * DAY
MIN_QUEUEING_SHARE = 0.05  # with less, no order of work gains much


def promise_findings(result: RunRecord) -> Iterator[str]:
    """How far ahead the promises lie, and how much of the lead time a plan can change."""
    if (jobs := _promised(result)) and (result.is_forecast or not _has_due_dates(jobs)):
        usual, last = median(row["end_p90"] for row in jobs), jobs[-1]
        latest = _when(result, jobs, last["end_p90"])
        if len(jobs) == 1:
            yield f"With nine chances in ten, {last['job']} can be promised by {latest}."
        else:
            yield (
                f"With nine chances in ten for each, half of the {len(jobs):,} jobs can be "
                f"promised by {_when(result, jobs, usual)}. The last is {last['job']}, by {latest}."
            )
    if text := _lead_time_text(result):
        yield text
        usual = {row["part"]: row["baseline_minutes"] for row in result.rows("lead_time")}
        total = sum(usual.values())
        if usual[QUEUEING] < MIN_QUEUEING_SHARE * total and usual[WAITS] > total / 2:
            yield (
                "The order of work makes little difference to lead times here. To deliver sooner, "
                "find out what jobs wait for between steps."
            )


def promise_section(result: RunRecord) -> Section | None:
    """Each open job's median end, and the end that holds on nine days in ten."""
    if not (jobs := _promised(result)):
        return None
    shown, clock = jobs[:MAX_JOBS], result.scenario.clock
    text = (
        "A job is as likely to end before its likely end (P50) as after it. It is complete by the "
        "date to promise (P90) with nine chances in ten, so expect about one job in ten to miss it."
    )
    if len(jobs) > len(shown):
        text += f" These are the first {len(shown)} of {len(jobs):,}; job_results.csv has all."
    columns = {"Job": Cell.TEXT, "Likely end": Cell.TEXT, "Date to promise": Cell.TEXT}
    if _has_due_dates(shown):
        columns |= {"due": Cell.TIME, "on_time_chance": Cell.SHARE}
    rows = (
        row
        | {"Job": row["job"], "Likely end": _when(result, jobs, row["end_p50"])}
        | {"Date to promise": _when(result, jobs, row["end_p90"])}
        for row in shown
    )
    topic = "plan" if result.is_forecast or not _has_due_dates(jobs) else "risk"
    table = result_table("promises", columns, rows)
    return Section("Dates to promise", text, promise_chart(shown, clock), table, topic)


def lead_time_section(result: RunRecord) -> Section | None:
    """The parts of the mean lead time, beside those of the baseline."""
    if not (text := _lead_time_text(result)):
        return None
    text += (
        " It is measured in the twin, from a job's release or from now. Queueing runs from when an"
        " operation could start if it went first until it does, with any nights in between."
    )
    bars = {"Baseline": "baseline_minutes", "Plan": "minutes"}
    if result.summary["is_baseline"]:
        bars = {"Forecast" if result.is_forecast else "Plan": "minutes"}
    rows = result.rows("lead_time")
    is_long = sum(row["minutes"] for row in rows) >= MIN_MINUTES_FOR_DAYS
    size, unit = (DAY, "days") if is_long else (1, "minutes")
    figure = lead_time_chart(rows, bars, size, unit)
    return Section("What the lead time is made of", text, figure, topic="risk")


def _lead_time_text(result: RunRecord) -> str:
    minutes = {row["part"]: row["minutes"] for row in result.rows("lead_time")}
    if (total := sum(minutes.values())) <= 0:
        return ""
    share = whole_percent(minutes.pop(QUEUEING) / total)
    text = (
        f"A job takes {span_text(total)} on average, of which {share} is queueing and setups, "
        "which a plan can change."
    )
    rest = [
        f"{PARTS[part][0].lower()} ({whole_percent(own / total)})"
        for part, own in sorted(minutes.items(), key=lambda pair: -pair[1])
        if own >= 0.005 * total
    ]
    return f"{text} The rest is {listing(rest)}." if rest else text


def _promised(result: RunRecord) -> list[Row]:
    """The jobs that are still open, soonest first. There are none unless the days differ."""
    scenario = result.scenario
    rows = result.rows("job_results") if scenario.is_random else []
    known = (row for row in rows if None not in (row.get("end_p50"), row.get("end_p90")))
    return sorted((r for r in known if r["end_p90"] > scenario.now), key=lambda r: r["end_p90"])


def _has_due_dates(jobs: list[Row]) -> bool:
    return any(row["due"] is not None for row in jobs)


def _when(result: RunRecord, jobs: list[Row], time: float) -> str:
    clock = result.scenario.clock
    if jobs[len(jobs) // 2]["end_p90"] - result.scenario.now >= MIN_MINUTES_FOR_DAYS:
        return day_text(clock, time)
    return f"minute {time:,.0f}" if clock.form == "minutes" else clock.show(time)
