"""Learns the order in which the floor takes waiting work."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from twinloop.history.shop.steps import MachinePast

# The column of a step that each rule sorts by, and the direction.
KEYS = {"fifo": ("ready", 1), "lifo": ("ready", -1), "oldest": ("begun", 1), "spt": ("minutes", 1)}
MIN_CHOICES, MAX_CHOICES = 20, 3000
MAX_QUEUE = 500  # of the steps that came last before a choice
# Another rule replaces first come, first served when it is this many standard errors better, and
# explains this share of the choices. Unseen waits alone make late arrivals look preferred.
MIN_LEAD, MIN_HITS = 3.0, 0.6
# The floor takes work at random if, over so many choices, no rule does better than that.
MIN_RANDOM_CHOICES = 200


@dataclass(frozen=True)
class FloorRule:
    """The rule that best explains the floor's choices."""

    name: str
    choices: int  # how often a machine came free with several jobs waiting
    hits: dict[str, float]  # by rule, the share of those in which it picks the job that was taken


def learn_floor_rule(steps: pd.DataFrame, pasts: dict[str, MachinePast]) -> FloorRule:
    """`steps` also has `ready`, `begun` (its job's first start) and its expected `minutes`.

    Only jobs that became ready since the machine last stood idle count as waiting. An earlier one
    was passed over with the machine free, so it may not have been there at all.
    """
    steps = steps[steps["timed"] & steps["ready"].notna()]
    stride = max(1, len(steps) // MAX_CHOICES)
    hits: list[list[float]] = []
    for name, own in steps.sort_values("ready").groupby("machine", observed=True):
        ready, start = own["ready"].to_numpy(), own["start"].to_numpy()
        keys = np.array([sign * own[column].to_numpy() for column, sign in KEYS.values()])
        busy_since = pasts[name].last_idle(np.full(len(own), -np.inf), start)
        firsts, lasts = np.searchsorted(ready, busy_since), np.searchsorted(ready, start, "right")
        for taken in range(0, len(own), stride):
            arrived = np.arange(max(firsts[taken], lasts[taken] - MAX_QUEUE), lasts[taken])
            queue = arrived[start[arrived] >= start[taken]]
            if len(queue) > 1 and taken in queue:
                best = keys[:, queue] <= keys[:, queue].min(axis=1, keepdims=True)
                shares = best[:, queue == taken][:, 0] / best.sum(axis=1)
                hits.append([*shares, 1 / len(queue)])
    if len(hits) < MIN_CHOICES:
        return FloorRule("fifo", len(hits), {})
    table = pd.DataFrame(hits, columns=[*KEYS, "random"])
    best = table.mean().idxmax()
    if table[best].mean() < MIN_HITS or not _beats(table[best], table["fifo"]):
        has_order = any(_beats(table[name], table["random"]) for name in KEYS)
        best = "fifo" if has_order or len(table) < MIN_RANDOM_CHOICES else "random"
    return FloorRule(best, len(table), table.mean().to_dict())


def _beats(hits: pd.Series, others: pd.Series) -> bool:
    lead = hits - others
    return bool(lead.mean() > MIN_LEAD * lead.sem())
