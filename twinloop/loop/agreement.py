"""How far the coarse simulator and the twin agree over a pool of plans."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.plans import Metrics
from scenarios.tables import Cell, Table, result_table
from twinloop.statistics import correlations, noise_ceiling, rank_ceiling, standard_error


@dataclass(frozen=True)
class Pair:
    """One plan as each simulator sees it. Every Metrics here has "objective" too."""

    estimates: dict[str, Metrics]  # "coarse", and in a study also those of other models
    runs: list[Metrics]  # in the replications that the whole pool shares


Pools = dict[str, list[Pair]]


def twin_scores(pairs: list[Pair], metric: str) -> NDArray[np.float64]:
    """Plans by replications, cut to those that every plan has."""
    shared = min(len(pair.runs) for pair in pairs)
    return np.array([[run[metric] for run in pair.runs[:shared]] for pair in pairs])


def agreement(pools: Pools, is_random: bool, estimate: str = "coarse") -> dict[str, dict[str, Any]]:
    """The `correlation` key of summary.json."""
    return {
        pool: {
            metric: _agreement(pairs, metric, estimate, is_random) for metric in pairs[0].runs[0]
        }
        for pool, pairs in pools.items()
        if pairs
    }


def _agreement(pairs: list[Pair], metric: str, estimate: str, is_random: bool) -> dict[str, Any]:
    scores = twin_scores(pairs, metric)
    twin = scores.mean(1)
    coarse = np.array([pair.estimates[estimate][metric] for pair in pairs])
    return correlations(coarse, twin) | {
        "twin_mean": float(twin.mean()),
        "bias": float((coarse - twin).mean()),
        "mean_error": float(np.abs(coarse - twin).mean()),
        "ceiling": noise_ceiling(scores),
        "spearman_ceiling": rank_ceiling(scores) if is_random else 1.0,
        "replications": scores.shape[1],
    }


def pairs_table(pools: Pools) -> Table:
    """pairs.csv: each plan's metrics in the coarse simulator and in the twin."""
    rows, estimates = [], dict[str, Cell]()
    for pool, pairs in pools.items():
        for metric in pairs[0].runs[0] if pairs else ():
            scores = twin_scores(pairs, metric)
            for number, (pair, own) in enumerate(zip(pairs, scores, strict=True), 1):
                estimates |= dict.fromkeys(pair.estimates, Cell.NUMBER)
                rows.append(
                    {"pool": pool, "plan": number, "metric": metric, "twin": float(own.mean())}
                    | {"twin_standard_error": standard_error(own - scores.mean(0))}
                    | {name: values[metric] for name, values in pair.estimates.items()}
                )
    names = {"pool": Cell.TEXT, "plan": Cell.INTEGER, "metric": Cell.TEXT}
    numbers = dict.fromkeys(("coarse", "twin", "twin_standard_error"), Cell.NUMBER)
    return result_table("pairs", names | numbers | estimates, rows)
