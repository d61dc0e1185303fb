"""The part of a fit's report that is about a job shop's bookings."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from scenarios.calendar import DAY
from scenarios.clock import Clock
from scenarios.wording import listing
from twinloop.charts.history import survival_band, weekly_use
from twinloop.display import counted, day_text, number, span_text, whole_percent
from twinloop.history.reports import fit_people
from twinloop.history.shop.tables import week_rows
from twinloop.history.shop.waits import WaitModel
from twinloop.reports.report import text_table
from twinloop.sections import Section

if TYPE_CHECKING:
    from twinloop.history.fit import Fit
    from twinloop.history.shop.model import LearntShop

MAX_MACHINES, MAX_ROWS = 40, 15
RULES = {
    "fifo": "first come, first served",
    "lifo": "last come, first served",
    "oldest": "the oldest job first",
    "spt": "the shortest step first",
    "random": "in no particular order",
}
BASES = ("the whole shop", "the machine", "the machine", "the part on that machine")


def answer(fit: Fit, shop: LearntShop) -> str:
    """What it rests on, and what there is to plan."""
    frame, clock = shop.bookings.frame, fit.history.clock
    text = (
        f"Learnt from {counted(len(frame), 'booking')} of {counted(frame['job'].nunique(), 'job')} "
        f"on {counted(len(shop.pasts), 'machine')}, from {day_text(clock, frame['start'].min())} "
        f"to {day_text(clock, frame['end'].max())}."
    )
    jobs, steps = shop.work["job"].nunique(), counted(len(shop.work), "step")
    if not jobs:
        return text
    if "like" in shop.work:
        return f"{text} The work that seems open is {counted(jobs, 'job')} with {steps} to go."
    begun = shop.work["waiting_since"].notna().sum()
    return f"{text} The scenario has {counted(jobs, 'job')}, with {begun:,} under way."


def findings(fit: Fit, shop: LearntShop) -> list[str]:
    """What a planner should know about the shop, a sentence or two each."""
    found = [_waiting(shop), _spread(shop), _rule(shop)]
    if shop.people:
        found.append(fit_people.finding(shop.people, fit.keeps_people))
    several = [
        f"{name} ({past.capacity})" for name, past in shop.pasts.items() if past.capacity > 1
    ]
    if several:
        found.append(f"These machines hold several jobs at once: {listing(several)}.")
    if shop.hours.holidays:
        days = listing(day_text(fit.history.clock, day) for day in shop.hours.holidays)
        found.append(f"Nothing was booked on {days}, which does not count as waiting.")
    if len(shop.work) and "like" in shop.work:
        found.append(
            "Bookings do not say which jobs are open, or what they have left, so both are guesses. "
            "Check jobs.csv and operations.csv, or fit with --scenario and your order book."
        )
    if "like" in shop.work and fit.scenario and (routings := fit.scenario.rows("routings")):
        parts = counted(len({row["part"] for row in routings}), "part")
        found.append(
            f"For new jobs and quotes, routings.csv gives {parts} the route of a typical past job."
        )
    return found


def sections(fit: Fit, shop: LearntShop) -> list[Section]:
    """Each thing that was learnt, over the records behind it."""
    clock = fit.history.clock
    parts = [
        _waits(shop.waits) if shop.waits else None,
        _hours(shop),
        _machines(shop),
        *(fit_people.sections(shop.people, fit.keeps_people) if shop.people else ()),
        _overlaps(shop),
        _order(shop),
        _open_work(shop, clock),
    ]
    return [part for part in parts if part]


def _waiting(shop: LearntShop) -> str:
    if shop.waits is None:
        return "Queues and working hours explain the waiting between steps, so no more is added."
    jobs = shop.steps.groupby("job", observed=True)
    ended = shop.waits.records[np.isfinite(shop.waits.records["high"])]
    share = ended["expected"].sum() / (jobs["end"].max() - jobs["start"].min()).sum()
    return (
        f"About {whole_percent(min(share, 1.0))} of the jobs' time in the shop is waiting that "
        "neither queues nor working hours explain, such as outside work or missing material. A "
        "plan cannot shorten it, and promised dates allow for it."
    )


def _spread(shop: LearntShop) -> str:
    spread, cv = shop.spread[""], shop.spread[""].distribution.cv
    on_part = (shop.work["level"] == len(BASES) - 1).sum()
    text = (
        f"A step's time varies about its estimate with a coefficient of variation of "
        f"{cv:.2f}, over {counted(spread.records, 'finished step')}."
    )
    if not len(shop.work):
        return text
    return (
        f"{text} For {on_part:,} of the {counted(len(shop.work), 'step')} to go, the same part has "
        "been on the same machine before."
    )


def _rule(shop: LearntShop) -> str:
    rule = shop.floor_rule
    choices = counted(rule.choices, "time")
    if not rule.hits:
        seen = f"had a choice of jobs only {choices}" if rule.choices else "never had a choice"
        return f"A machine {seen}, so {RULES['fifo']} is assumed."
    if rule.name == "fifo" and rule.hits["fifo"] < max(0.5, *rule.hits.values()):
        return (
            f"A machine had a choice of jobs {choices}, and no rule clearly explains which it "
            f"took, so {RULES['fifo']} is assumed."
        )
    return (
        f"The floor takes work {RULES[rule.name]}. That fits {whole_percent(rule.hits[rule.name])} "
        f"of the {choices} that a machine had a choice."
    )


def _waits(waits: WaitModel) -> Section:
    records = waits.records
    low, high, means = (records[name].to_numpy() for name in ("low", "high", "mean"))
    lengths = np.linspace(0, np.quantile(records["expected"], 0.99), 81)[1:]
    sample = means[:: len(means) // 2000 + 1]
    fitted = 1 - waits.spread.distribution.cdf(lengths[:, None] / sample).mean(axis=1)
    least, most = (1 - np.searchsorted(np.sort(own), lengths) / len(own) for own in (low, high))
    links = records.groupby(["previous", "machine"], observed=True).agg(
        count=("expected", "size"), mean=("expected", "mean"), total=("expected", "sum")
    )
    parts = records.groupby(["previous", "machine", "part"], observed=True)["expected"].sum()
    rows = [
        (
            *link,
            listing(filter(None, parts[link].nlargest(3).index)),
            f"{own['count']:,.0f}",
            span_text(own["mean"]),
            whole_percent(own["total"] / links["total"].sum()),
        )
        for link, own in links.nlargest(MAX_ROWS, "total").iterrows()
    ]
    headers = ["After", "Before", "Mostly for the parts", "Waits", "Mean", "Of all waiting"]
    text = (
        "A job was not at its next machine while that stood idle, and it was there when the step "
        f"began. So each wait lies between two bounds. The fit rests on {len(records):,} of them, "
        f"of which {np.isinf(high).sum():,} are still going on. They follow a gamma distribution "
        f"with a coefficient of variation of {waits.spread.distribution.cv:.2f}, about the means "
        "in the column wait of operations.csv. The table shows where most of the time goes."
    )
    chart = survival_band(lengths / DAY, least, most, fitted)
    return Section("Waiting between steps", text, chart, text_table(headers, rows))


def _hours(shop: LearntShop) -> Section | None:
    use = shop.hours.use
    shown = sorted(shop.hours.own, key=lambda name: -use[name].sum())[:MAX_MACHINES] or list(use)
    if not shown:
        return None
    text = (
        "How often each half hour of the week was booked, with the hours that were learnt from "
        "it. Times that are seldom booked count as overtime. Correct shifts.csv if you know "
        "better, and enter coming holidays in downtime.csv."
    )
    chart = weekly_use({name: use[name] for name in shown}, {n: shop.hours.of(n) for n in shown})
    return Section("Working hours", text, chart, topic="detail")


def _machines(shop: LearntShop) -> Section:
    steps = shop.steps.groupby("machine", observed=True)["work"].agg(["size", "median"])
    rows = []
    for name, own in steps.nlargest(MAX_MACHINES, "size").iterrows():
        shifts = week_rows(shop.hours.own.get(name, []))
        hours = "\n".join(f"{row['days']} {row['start']}-{row['end']}" for row in shifts)
        figures = f"{own['size']:,.0f}", span_text(own["median"]), str(shop.pasts[name].capacity)
        rows.append((name, *figures, hours or "As the whole shop"))
    text = "A step is a run of one job's bookings on one machine."
    if len(rows) < len(steps):
        text += f" These are the {len(rows)} busiest machines."
    headers = ["Machine", "Steps", "Median time", "Jobs at once", "Hours"]
    return Section("Machines", text, table=text_table(headers, rows), topic="detail")


def _overlaps(shop: LearntShop) -> Section | None:
    if shop.overlaps.empty:
        return None
    rows = [
        (
            *pair,
            f"{own['overlapped']:,.0f} of {own['handovers']:,.0f}",
            whole_percent(own["transfer"]),
        )
        for pair, own in shop.overlaps.nlargest(MAX_ROWS, "overlapped").iterrows()
    ]
    text = (
        f"Between {counted(len(shop.overlaps), 'pair')} of machines, the next step often starts "
        "before the lot is done. The column transfer of operations.csv says after how many pieces."
    )
    headers = ["From", "To", "Overlapped", "May start after this share of the lot"]
    return Section("Steps that overlap", text, table=text_table(headers, rows), topic="detail")


def _order(shop: LearntShop) -> Section | None:
    rule = shop.floor_rule
    if not rule.hits:
        return None
    rows = [(RULES[name].capitalize(), name, whole_percent(own)) for name, own in rule.hits.items()]
    text = (
        f"How often each rule picks the job that was taken, in {counted(rule.choices, 'choice')}. "
        "A plan is compared with the floor working by the setting floor_rule."
    )
    table = text_table(["Rule", "floor_rule", "Choices that it fits"], rows)
    return Section("The order of work", text, table=table, topic="detail")


def _open_work(shop: LearntShop, clock: Clock) -> Section | None:
    if shop.work.empty or "like" not in shop.work:
        return None
    last = shop.steps.drop_duplicates("job", keep="last")
    last = last.set_index(last["job"].astype(object))
    rows = []
    for job, own in shop.work.groupby("job"):
        first, seen = own.iloc[0], last.loc[job]
        rest = f"{number(len(own))}, as {own['like'].iloc[-1]}"
        rows.append((seen["end"], job, first["part"], seen["machine"], first["machine"], rest))
    shown = [
        (job, part, f"{machine}, {day_text(clock, end)}", *rest)
        for end, job, part, machine, *rest in sorted(rows)[: 10 * MAX_ROWS]
    ]
    text = (
        "A job seems open if routes seldom end where it is, and it has not been silent for too "
        "long. It is given the rest of an earlier job's route, of the same part where there is "
        "one. Those that have been silent longest come first."
    )
    headers = ["Job", "Part", "Last booked", "Next", "Steps left"]
    return Section("Work that seems open", text, table=text_table(headers, shown), topic="detail")
