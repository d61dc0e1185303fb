"""What a report says about the distributions that the twin drew from."""

from scenarios.randomness import DISTRIBUTIONS, REFITS, REPAIR, UPTIME, key_of
from scenarios.scenario import Scenario
from scenarios.wording import listing


def stated_activities(scenario: Scenario) -> dict[str, int]:
    """The activities in `distributions`, each with the records that it rests on, or 0.

    A chain's are named after their stage, as in "jobshop processing".
    """
    counts: dict[str, dict[str, int]] = {}
    for name, table in scenario.tables.items():
        stage, _, own = name.rpartition("_")
        for row in table.rows if own == DISTRIBUTIONS.name else ():
            activity, resource = key_of(row)
            counts.setdefault(f"{stage} {activity}".strip(), {})[resource] = row["records"] or 0
    # The row for all resources is fitted to their records together, so those count once.
    return {name: max(own.pop("", 0), sum(own.values())) for name, own in counts.items()}


def sources_of_chance(scenario: Scenario) -> str:
    """A few sentences on what the twin lets go wrong, and what those figures rest on."""
    if not scenario.is_random:
        return "Nothing is random in this scenario: set variability to see the risks."
    stated = stated_activities(scenario)
    fitted = [f"{name} ({count:,} records)" for name, count in stated.items() if count]
    given = [name for name, count in stated.items() if not count]
    sentences = []
    if fitted:
        sentences.append(f"These distributions are fitted to records: {listing(fitted)}.")
    if given:
        sentences.append(f"The table distributions describes {listing(given)}, citing no records.")
    sentences.append(_by_settings(scenario, list(stated)))
    if "" not in scenario.randomness.overrides("demand", "cv"):
        sentences.append(scenario.settings.further_chance)
    tables = (table for name, table in scenario.tables.items() if name.endswith(REFITS.name))
    if refits := max((len({row["refit"] for row in table.rows}) for table in tables), default=0):
        sentences.append(
            f"Each simulated day takes one of {refits:,} refits of the distributions, "
            "so the ranges include how uncertain those are."
        )
    return " ".join(filter(None, sentences))


def _by_settings(scenario: Scenario, stated: list[str]) -> str:
    settings = scenario.settings
    failing = [name for name in stated if name.endswith((UPTIME, REPAIR))]
    tasks = "Other task times" if len(stated) > len(failing) else "Task times"
    text = f"{tasks} vary with a coefficient of variation of {settings.variability:g}"
    is_replaced = all("" in scenario.randomness.overrides(own, "mean") for own in (UPTIME, REPAIR))
    if is_replaced or not settings.breaks_down:
        return text + ("." if failing else ", and nothing breaks down.")
    breakdowns = "Where the table does not say otherwise, breakdowns" if failing else "Breakdowns"
    return (
        f"{text}. {breakdowns} come every {settings.mtbf_minutes:g} running minutes "
        f"and take {settings.mttr_minutes:g} minutes, on average."
    )
