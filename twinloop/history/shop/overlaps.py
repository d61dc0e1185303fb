"""Learns which steps hand their first pieces on before they have ended."""

import numpy as np
import pandas as pd

from scenarios.distributions import Floats
from twinloop.history.shop.steps import keys_of

# Two machines work on one job at once if so many of their handovers, and this share, overlapped.
MIN_OVERLAPS, MIN_SHARE = 4, 1 / 3
MIN_OVERLAP_MINUTES = 5.0  # less is a clerk's rounding
# A queue delays the next step, so the transfer is read from the earlier starts.
QUANTILE = 0.25


def learn_overlaps(steps: pd.DataFrame) -> pd.DataFrame:
    """By `previous` machine and `machine`: `handovers`, those that `overlapped`, and `transfer`.

    `transfer` is the share of the earlier step that is done when the later one may start. Pairs
    that seldom overlap are left out.
    """
    before = steps[["start", "end", "timed"]].shift()
    length = before["end"] - before["start"]
    usable = (steps["previous"] != "") & steps["timed"] & before["timed"].eq(True) & (length > 0)
    overlapped = before["end"] - steps["start"] > MIN_OVERLAP_MINUTES
    done = ((steps["start"] - before["start"]) / length).where(overlapped)
    pairs = done[usable].groupby([steps["previous"], steps["machine"]], observed=True)
    found = pd.DataFrame(
        {
            "handovers": pairs.size(),
            "overlapped": pairs.count(),
            "transfer": pairs.quantile(QUANTILE),
        }
    )
    found.index = pd.MultiIndex.from_frame(found.index.to_frame().astype(object))
    return found[found["overlapped"] >= np.maximum(MIN_OVERLAPS, MIN_SHARE * found["handovers"])]


def transfer_shares(overlaps: pd.DataFrame, steps: pd.DataFrame) -> Floats:
    """For each step, the share of the step before that must be done first; 1 for all of it."""
    pairs = keys_of(steps, ("previous", "machine"))
    shares = overlaps["transfer"].reindex(pairs).fillna(1.0).to_numpy()
    # A transfer is a whole number of pieces, so a lot of unknown size has none.
    quantity = steps["quantity"].fillna(1.0).to_numpy()
    return np.asarray(np.minimum(np.maximum(np.ceil(shares * quantity), 1) / quantity, 1.0))
