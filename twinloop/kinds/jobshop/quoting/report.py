"""The job shop's part of a quote's report: where the new jobs stand in the plan."""

from dataclasses import replace

from scenarios.jobshop.floor import rule_of
from twinloop.charts import style
from twinloop.kinds.jobshop.schedules import COLOURS, DOWNTIME, PAUSED, SETUP, ShopCharts
from twinloop.run_record import RunRecord
from twinloop.sections import Section

NEW, DELAYED, OTHER = "New job", "Delayed job", "Other jobs"
MAX_ROWS = 100


def sections(result: RunRecord) -> list[Section]:
    """The schedule with the new jobs picked out, and their operations."""
    sorts = {row["job"]: DELAYED for row in result.rows("delays") if row["delay"] > 0}
    sorts |= {row["job"]: NEW for row in result.rows("quotes")}
    gantt = ShopCharts(result).by_machine()
    bars = [b._replace(category=sorts.get(b.label, OTHER)) if b.label else b for b in gantt.bars]
    colours = {OTHER: style.faint(style.BLUE, 0.5), DELAYED: style.ORANGE, NEW: style.GREEN}
    colours |= {category: COLOURS[category] for category in (SETUP, PAUSED, DOWNTIME)}
    text = "The other jobs keep their order, but for any that must make way for a wished date."
    if rule_of(result.rows("plan")):
        text = (
            "The floor takes the new jobs by its usual rule, like any other. Each day will differ."
        )
    rows = [row for row in result.rows("plan") if sorts.get(row["job"]) == NEW]
    rows.sort(key=lambda row: (row["job"], row["step"]))
    more = f"The first {MAX_ROWS} of {len(rows):,}; plan.csv has all." * (len(rows) > MAX_ROWS)
    columns = ["job", "step", "operation", "machine", "operator", "start", "end"]
    table = result.tables["plan"].excerpt(columns, rows[:MAX_ROWS])
    return [
        Section("The plan with the new jobs", text, replace(gantt, bars=bars, colours=colours)),
        Section("The new jobs' operations", more, table=table),
    ]
