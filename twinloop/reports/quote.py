"""The report of `quote`, from the tables `quotes` and `delays`."""

from collections.abc import Iterator

from scenarios.tables import Row, Table
from scenarios.wording import listing
from twinloop.display import cell_text, counted, span_text, whole_percent
from twinloop.kinds import kind_of
from twinloop.kinds.record import AT_RISK, BECOMES_LATE
from twinloop.reports.report import Report, sources_of_chance, text_table
from twinloop.run_record import RunRecord
from twinloop.sections import Section

MAX_ROWS = 40
MIN_FIRM_DAYS = 30


def report(result: RunRecord) -> Report:
    """The dates that can be promised, and what they cost the jobs that are planned already."""
    summary, quotes = result.summary, result.rows("quotes")
    warnings = list(summary["notes"])
    days = counted(summary["replications"], "simulated day")
    if not result.scenario.is_random:
        warnings.append(
            "Nothing is random in this scenario, so the dates are the timetable's and allow for "
            "no delay. Set variability and plan again to get dates that do."
        )
    elif summary["replications"] < MIN_FIRM_DAYS:
        warnings.append(f"The dates rest on only {days}, so they are rough.")
    method = (
        f"The plan was run on the same {days} with and without the new jobs. "
        f"{sources_of_chance(result.scenario)} Orders that come later are not allowed for."
    )
    return Report(
        f"Quote for {result.scenario.name}",
        result.scenario.clock,
        _answer(result, quotes),
        [*_wishes(result, quotes), *_delays(result.rows("delays"))],
        warnings,
        _dates(result, quotes),
        lambda: _sections(result),
        method,
    )


def _when(result: RunRecord, time: float | None) -> str:
    return cell_text(time, result.tables["quotes"].spec.cells["promise"], result.scenario.clock)


def _by(result: RunRecord, time: float) -> str:
    return ("minute " if result.scenario.clock.form == "minutes" else "") + _when(result, time)


def _answer(result: RunRecord, quotes: list[Row]) -> str:
    last = max(quotes, key=lambda row: row["promise"])
    sure = "nine chances in ten" if result.scenario.is_random else "nothing going wrong"
    if len(quotes) == 1:
        return f"{last['job']} can be promised for {_by(result, last['promise'])}, with {sure}."
    return (
        f"Each of the {len(quotes):,} new jobs has a date that holds with {sure}. "
        f"The last is {last['job']}, for {_by(result, last['promise'])}."
    )


def _wishes(result: RunRecord, quotes: list[Row]) -> Iterator[str]:
    wished = [row for row in quotes if row["due"] is not None]
    patient = [row["job"] for row in quotes if row["due"] is None]
    if patient and not any(row.get("rule") for row in result.rows("plan")):
        yield (
            f"Only free time is used for {listing(patient)}. To see what a sooner date would "
            "cost, give a wished date in the column due."
        )
    if met := [row["job"] for row in wished if row["due_can_be_promised"]]:
        yield f"The wished date can be promised for {listing(met)}."
    for row in [row for row in wished if not row["due_can_be_promised"]][:MAX_ROWS]:
        yield (
            f"The wished date of {row['job']}, {_by(result, row['due'])}, cannot be promised. "
            f"It is met {result.risk.how_often(row['on_time_chance'])}."
        )


def _delays(delays: list[Row]) -> Iterator[str]:
    if not delays:
        yield "No existing job is delayed."
        return
    worst = max(delays, key=lambda row: row["mean_delay"])
    yield (
        f"{counted(len(delays), 'existing job')} would be delayed, {worst['job']} the most: by "
        f"{span_text(worst['mean_delay'])} on average."
    )
    late, risky = ([r["job"] for r in delays if r["effect"] == e] for e in (BECOMES_LATE, AT_RISK))
    yield f"{listing(late)} would become late." if late else "No job would become late."
    if risky:
        yield f"The due date of {listing(risky)} would no longer hold nine times in ten."
    dated = (row for row in delays if row["due"] is not None)
    lost = round(sum(row["on_time_chance_before"] - row["on_time_chance"] for row in dated))
    if lost > 0 and lost != len(late):
        yield f"In all, expect about {counted(lost, 'job')} fewer to be on time."


def _dates(result: RunRecord, quotes: list[Row]) -> Table:
    headers = ["Job", "Likely end (P50)", "Date to promise (P90)", "Wished date", "Its chance"]
    rows = [
        [
            row["job"],
            *(_when(result, row[name]) for name in ("end_p50", "promise", "due")),
            "" if row["due"] is None else whole_percent(row["on_time_chance"]),
        ]
        for row in quotes
    ]
    width = len(headers) if any(row["due"] is not None for row in quotes) else 3
    return text_table(headers[:width], (row[:width] for row in rows))


def _sections(result: RunRecord) -> list[Section]:
    quoting, delays = kind_of(result.scenario.kind).quoting, result.rows("delays")
    own = quoting.sections(result) if quoting else []
    if not delays:
        return own
    text = (
        "The delay is that of the job's planned end. The mean delay is over the simulated days, "
        "on which a new job can also be in the way of one that the timetable does not move. A job "
        "becomes late if its end passes its due date, or its chance falls below a half."
    )
    if len(delays) > MAX_ROWS:
        text += f" These are the first {MAX_ROWS} of {len(delays):,}; delays.csv has all."
    columns = ["job", "effect", "due", "end_before", "end", "delay", "mean_delay"]
    columns += ["on_time_chance_before", "on_time_chance"]
    table = result.tables["delays"].excerpt(columns, delays[:MAX_ROWS])
    return [Section("Jobs that would be delayed", text, table=table), *own]
