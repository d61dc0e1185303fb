"""The loop's race beside Kim and Nelson's procedure and equal shares, on synthetic scores.

python -m benchmarks.racing
"""

from collections.abc import Callable, Sequence

import numpy as np

from benchmarks.common import print_table
from twinloop.loop.selection import FIRST_RUNS, Sampler, race

PLANS, PROBLEMS = 6, 1500
NOISE, MODEL_ERROR = 2.0, 0.7  # in standard deviations of the plans' true scores
INDIFFERENCE, ALPHA = 0.5, 0.05

Procedure = Callable[[Sampler, Sequence[float], int], int]


def kim_nelson(sample: Sampler, _predicted: Sequence[float], runs: int) -> int:
    """Fully sequential, and cut off at the budget with the best mean."""
    alive = np.arange(PLANS)
    first = np.array(sample(list(alive), range(FIRST_RUNS)))
    variance = (first[:, None] - first[None]).var(axis=2, ddof=1)
    h_squared = ((2 * ALPHA / (PLANS - 1)) ** (-2 / (FIRST_RUNS - 1)) - 1) * (FIRST_RUNS - 1)
    totals, day, runs = first.sum(1), FIRST_RUNS, runs - first.size
    while True:
        slack = np.maximum(0, h_squared * variance / (2 * INDIFFERENCE) - INDIFFERENCE * day / 2)
        alive = alive[(totals[:, None] - totals[None] <= slack)[np.ix_(alive, alive)].all(1)]
        if len(alive) == 1 or runs < len(alive):
            return int(alive[totals[alive].argmin()])
        totals[alive] += np.ravel(sample(list(alive), range(day, day + 1)))
        day, runs = day + 1, runs - len(alive)


def equal_shares(sample: Sampler, _predicted: Sequence[float], runs: int) -> int:
    return int(np.mean(sample(list(range(PLANS)), range(runs // PLANS)), axis=1).argmin())


def loss(procedure: Procedure, runs: int) -> float:
    """How much worse the pick truly is than the best plan, on average."""
    rng, losses = np.random.default_rng(0), []
    for _ in range(PROBLEMS):
        truth = rng.normal(size=PLANS)
        scores = truth[:, None] + NOISE * rng.normal(size=(PLANS, runs))
        predicted = truth + MODEL_ERROR * rng.normal(size=PLANS)
        pick = procedure(lambda alive, days, s=scores: s[alive][:, days].tolist(), predicted, runs)
        losses.append(truth[pick] - truth.min())
    return float(np.mean(losses))


def main() -> None:
    budgets = (18, 48, 144)
    procedures: dict[str, Procedure] = {
        "Twinloop's race": lambda sample, predicted, runs: race(sample, predicted, runs)[0],
        "Kim and Nelson": kim_nelson,
        "Equal shares": equal_shares,
        "The coarse pick": lambda _sample, predicted, _runs: int(np.argmin(predicted)),
    }
    rows = ([name, *(f"{loss(pick, n):.3f}" for n in budgets)] for name, pick in procedures.items())
    print_table(["Procedure", *(f"{runs} runs" for runs in budgets)], rows)


if __name__ == "__main__":
    main()
