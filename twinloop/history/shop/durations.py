"""Learns a time for the lot and a time for each piece, by machine and part.

Estimates go from the whole shop down to one part on one machine. Each level starts from the one
above and moves as far as its own records bear out (empirical Bayes, with gamma errors).
A job whose route passes a machine several times is taken to share its pieces among those steps.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.distributions import Floats
from twinloop.history.shop.steps import groups_of, keys_of

# The groups, each with the weight of the estimate above it. A weight of 6 says that, before any
# record is seen, a group's time differs from that estimate by about 1 / sqrt(6), or 40%.
LEVELS = (
    (("machine",), 1.0),
    (("machine", "again"), 3.0),
    (("machine", "again", "part"), 6.0),
)
# The share of a usual lot's time that grows with its quantity, and how far a group's may stray.
SHARES = np.linspace(0.0, 1.0, 21)
SHARE_SPREAD = 0.25
MIN_CV, MAX_CV = 0.05, 2.0  # of a step's time, as far as it weighs records against the level above


@dataclass(frozen=True)
class Durations:
    """The estimates of every group: `minutes` for a lot of `quantity`, `share`, and `records`."""

    quantity: float
    shop: tuple[float, float]  # minutes and share, for a machine that has no records
    levels: list[pd.DataFrame]  # as in LEVELS

    def estimate(self, steps: pd.DataFrame) -> pd.DataFrame:
        """`duration`, `per_piece` and the `level` that they rest on, where 0 is the whole shop."""
        keyed = _keyed(steps)
        found = np.tile([*self.shop, 0.0], (len(steps), 1))
        for number, ((names, _), level) in enumerate(zip(LEVELS, self.levels, strict=True)):
            own = level.reindex(keys_of(keyed, names))
            known = own["minutes"].notna().to_numpy()
            found[known, :2] = own[["minutes", "share"]].to_numpy()[known]
            found[known, 2] = number + 1
        minutes, share = found[:, 0], np.where(steps["quantity"].isna(), 0.0, found[:, 1])
        per_piece = minutes * share / self.quantity / steps["passes"].to_numpy()
        columns = {"duration": minutes * (1 - share), "per_piece": per_piece}
        return pd.DataFrame(columns | {"level": found[:, 2].astype(int)}, steps.index)


def learn_durations(steps: pd.DataFrame) -> tuple[Durations, Floats]:
    """From finished steps. Also gives each one's time as estimated without its own record."""
    keyed, work = _keyed(steps), steps["work"].to_numpy()
    pieces = steps["quantity"] / steps["passes"]
    usual = float(pieces.mean()) if pieces.notna().any() else 1.0
    size = pieces.fillna(usual).to_numpy() / usual
    groups = [groups_of(keyed, names) for names, _ in LEVELS]
    shape = 1.0
    # The first pass shows how much the times scatter, which sets what a record is worth.
    for _ in range(2):
        start = np.full(len(work), work.mean()), np.full(len(work), 0.5)
        minutes, share, held_out = _refine(work, size, np.zeros(len(work), int), *start, shape, 1.0)
        shop, levels = (float(minutes[0]), float(share[0])), []
        for (code, keys), (_, weight) in zip(groups, LEVELS, strict=True):
            minutes, share, held_out = _refine(work, size, code, minutes, share, shape, weight)
            first = np.unique(code, return_index=True)[1]
            columns = {"minutes": minutes[first], "share": share[first]}
            levels.append(pd.DataFrame(columns | {"records": np.bincount(code)}, keys))
        ratios = work / held_out
        shape = float(np.clip(ratios.std() / ratios.mean(), MIN_CV, MAX_CV)) ** -2
    return Durations(usual, shop, levels), held_out


def _keyed(steps: pd.DataFrame) -> pd.DataFrame:
    """A job that comes back to a machine seldom brings its whole lot, so that is a group apart."""
    return steps[["machine", "part"]].assign(again=steps["visit"] > 0)


def _refine(
    work: Floats,
    size: Floats,
    group: np.ndarray,
    minutes: Floats,
    share: Floats,
    shape: float,
    weight: float,
) -> tuple[Floats, Floats, Floats]:
    """Each record's `minutes` and `share` one level down, and its time without its own record."""
    count = np.bincount(group)
    above = np.bincount(group, share) / count
    scores = np.empty((len(SHARES), len(count)))
    for row, tried in enumerate(SHARES):
        expected = minutes * (1 - tried + tried * size)
        total = shape * np.bincount(group, work / expected) + weight
        scores[row] = -(shape * count + weight + 1) * np.log(total)
        scores[row] -= shape * np.bincount(group, np.log(expected))
        scores[row] -= ((tried - above) / SHARE_SPREAD) ** 2 / 2
    posterior = np.exp(scores - scores.max(axis=0))
    share = (SHARES @ posterior / posterior.sum(axis=0))[group]
    expected = minutes * (1 - share + share * size)
    total = (shape * np.bincount(group, work / expected) + weight)[group]
    records = (shape * count + weight)[group]
    held_out = expected * (total - shape * work / expected) / (records - shape)
    return minutes * total / records, share, held_out
