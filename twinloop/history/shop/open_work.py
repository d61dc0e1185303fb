"""Tells from the bookings alone which jobs are still open, and what they have left to do."""

from collections import defaultdict

import numpy as np
import pandas as pd

# From the broadest to the narrowest: what says whether a step is its job's last.
GROUPS = (["machine"], ["previous", "machine"], ["part", "previous", "machine"])
PRIOR_STEPS = 2.0  # a group counts the estimate of the one above as this many steps
ROUNDS = 15
MAX_EXAMPLES = 30  # earlier jobs that are looked at for one route
ROUTE_COLUMNS = ["job", "machine", "operation", "part", "quantity"]


def chance_of_being_open(steps: pd.DataFrame, until: float) -> pd.Series:
    """By job. It weighs how often routes end as this one does against how long jobs fall silent.

    This is a mixture cure model, fitted by expectation maximisation: nobody knows which of the
    other jobs are finished either.
    """
    is_last = ~steps.duplicated("job", keep="last").to_numpy()
    reached = np.fmax(steps["reached"], steps["end"]).to_numpy()
    silence = until - reached[is_last]
    gaps = np.sort((steps["start"] - steps["reached"]).dropna().to_numpy())
    # The share of the gaps between steps that were longer than this job's silence.
    longer = (len(gaps) - np.searchsorted(gaps, silence)) / (len(gaps) + 1)
    longer[silence <= 0] = 1.0
    running = steps.groupby("job", observed=True, sort=False)["running"].any().to_numpy()
    codes = [steps.groupby(names, observed=True).ngroup().to_numpy() for names in GROUPS]
    finished = np.zeros(len(steps))
    finished[is_last] = 1 - longer
    for _ in range(ROUNDS):
        ends = np.full(len(steps), finished.mean())
        for code in codes:
            # A step's own guess is left out, or it would only confirm itself.
            others = np.bincount(code, finished)[code] - finished
            ends = (others + PRIOR_STEPS * ends) / (np.bincount(code)[code] - 1 + PRIOR_STEPS)
        prior = np.clip(ends[is_last], 1e-6, 1 - 1e-6)
        finished[is_last] = np.where(running, 0.0, prior / (prior + (1 - prior) * longer))
    return pd.Series(1 - finished[is_last], steps["job"][is_last].astype(object))


def remaining_routes(steps: pd.DataFrame, open_jobs: list[str]) -> pd.DataFrame:
    """The steps that the open jobs probably have left, beginning with any that is running.

    Each job gets the rest of an earlier job's route: one of the same part if there is one, and of
    those the one whose rest is of the median length. The column `like` names that job.
    """
    rows = steps.groupby("job", observed=True, sort=False).indices
    machines = steps["machine"].astype(object).to_numpy()
    parts, ends = steps["part"].astype(object).to_numpy(), steps["end"].to_numpy()
    examples: dict[tuple[str | None, str], list[str]] = defaultdict(list)
    for job in sorted(rows.keys() - set(open_jobs), key=lambda job: (-ends[rows[job][-1]], job)):
        for machine in set(machines[rows[job][:-1]]):
            for part in (parts[rows[job][0]], None):
                if len(examples[part, machine]) < MAX_EXAMPLES:
                    examples[part, machine].append(job)
    taken: list[int] = []
    owners: list[int] = []
    for job in open_jobs:
        own = rows[job]
        last = int(own[-1])
        alike = examples[parts[last], machines[last]] or examples[None, machines[last]]
        rests = [_rest(machines[own].tolist(), rows[other], machines) for other in alike]
        rest = sorted(rests, key=len)[(len(rests) - 1) // 2] if rests else []
        rest = [last] * bool(steps["running"].iat[last]) + rest
        taken += rest
        owners += [last] * len(rest)
    routes = steps.iloc[owners][ROUTE_COLUMNS].reset_index(drop=True)
    model = steps.iloc[taken].reset_index(drop=True)
    return routes.assign(machine=model["machine"], operation=model["operation"], like=model["job"])


def _rest(done: list[str], example: np.ndarray, machines: np.ndarray) -> list[int]:
    """What followed in an example, from the point at which it was most like the job is now."""
    route, visited = machines[example].tolist(), set(done)
    seen: set[str] = set()
    best, point = (-1.0, False, 0), 0
    for index, machine in enumerate(route[:-1]):
        seen.add(machine)
        if machine == done[-1]:
            same_before = index > 0 and route[index - 1 : index] == done[-2:-1]
            likeness = len(seen & visited) / len(seen | visited)
            if (score := (likeness, same_before, -abs(index + 1 - len(done)))) > best:
                best, point = score, index
    return [int(row) for row in example[point + 1 :]]
