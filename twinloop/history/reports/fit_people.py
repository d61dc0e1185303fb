"""The part of a fit's report on what the bookings show of the people, and what was decided."""

from collections import Counter

from scenarios.wording import listing
from twinloop.display import counted, whole_percent
from twinloop.history.shop import people as rules
from twinloop.history.shop.people import People
from twinloop.history.shop.tables import week_rows
from twinloop.reports.report import text_table
from twinloop.sections import Section

MAX_ROWS = 40
# Each reads on from "On 3 machines".
REASONS = {
    rules.SHARED: "the person often runs other work at the same time",
    rules.HANDED_ON: "a step often passes from one person to another",
    rules.UNNAMED: "too many bookings name nobody",
    rules.FEW: "there are too few bookings to tell",
    rules.NO_CREW: "none of its regular people still books there",
}


def finding(people: People, is_stated: bool) -> str:
    """What was decided. `is_stated` says that the user's scenario has people of its own."""
    text = f"The bookings name {counted(people.count, 'operator')}."
    if is_stated:
        return f"{text} The scenario has people of its own, so those are kept and none are added."
    if people.crews:
        text += (
            f" On {listing(people.crews)} one person stays with each step, so the plan holds one "
            "there, from among those who have run that machine."
        )
    else:
        text += " No machine is seen to hold one person for each step, so people limit no plan."
    counts = Counter(v for v in people.machines["verdict"] if v != rules.ATTENDED)
    reasons = [f"on {counted(n, 'machine')} {REASONS[v]}" for v, n in counts.most_common()]
    if reasons:
        lead = "The rest are planned without people" if people.crews else "The reasons"
        text += f" {lead}: {'; '.join(reasons)}."
    return text


def sections(people: People, is_stated: bool) -> list[Section]:
    """The evidence for each machine, and the people who were learnt."""
    rows = [
        (
            machine,
            f"{own['people']:,.0f}",
            *(whole_percent(own[name]) for name in ("named", "shared", "handed_on")),
            f"No: {REASONS[own['verdict']]}" if own["verdict"] in REASONS else "Yes",
        )
        for machine, own in people.machines.nlargest(MAX_ROWS, "bookings").iterrows()
    ]
    headers = ["Machine", "People", "Time with a name", "Of that, also on other work"]
    headers += ["Steps with several people", "Holds a person"]
    text = (
        f"A machine holds a person if at least {rules.MIN_NAMED:.0%} of its booked time names one, "
        f"who for at most {rules.MAX_SHARED:.0%} of it is booked on other work too, and if at most "
        f"{rules.MAX_HANDED_ON:.0%} of its steps change hands. Elsewhere, any waiting for people "
        "stays part of the waiting between steps."
    )
    found = [
        Section("Do people limit the machines?", text, None, text_table(headers, rows), "detail")
    ]
    return found if is_stated or not people.crews else [*found, _crews(people)]


def _crews(people: People) -> Section:
    rows = []
    for person in sorted({person for crew in people.crews.values() for person in crew}):
        machines = [machine for machine, crew in people.crews.items() if person in crew]
        shifts = week_rows(people.hours.of(person)) if people.hours else []
        hours = "\n".join(f"{row['days']} {row['start']}-{row['end']}" for row in shifts)
        paces = (
            f"{own[person] / own[''] - 1:+.0%} on {machine}"
            for machine, own in people.paces.items()
            if person in own
        )
        rows.append((person, ", ".join(machines), hours, ", ".join(paces) or "No clear difference"))
    text = (
        "operators.csv gives each machine a skill of its own, and shifts.csv has these hours. They "
        "are the hours in which the person books, so a rotating shift shows as one long one: "
        "correct it if you know better. Those who have booked nothing for four weeks are left out."
    )
    headers = ["Operator", "Runs", "Hours", "Time against the others"]
    return Section("Operators", text, None, text_table(headers, rows[: 5 * MAX_ROWS]), "detail")
