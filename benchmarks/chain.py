"""The joint plan against the stage-by-stage plan of equal time, on the bundled chains.

python -m benchmarks.chain FOLDER

The two methods run side by side, on one core each. Their plans are kept in FOLDER, so a second
call goes on where the first one ended.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import fmean

import twinloop
from benchmarks.common import print_table
from scenarios.files.writer import write_csv
from twinloop.statistics import interval

EXAMPLES = ("brewery-chain", "poultry-chain")
METHODS = ("stagewise", "auto")
SHOWN = {"on_time_in_full": 100, "lateness": 1, "cost": 1, "average_inventory": 1, "objective": 1}
# No search has met the days of these seeds.
VALIDATION_SEED = 1000


def plan_file(folder: Path, example: str, seed: int, method: str) -> Path:
    return folder / f"{example}-{method}-{seed}.csv"


def make_plan(folder: Path, example: str, seed: int, seconds: float, method: str) -> float:
    result = twinloop.plan(example, seconds=seconds, seed=seed, method=method, workers=1)
    write_csv(
        result.tables["plan"], plan_file(folder, example, seed, method), result.scenario.clock
    )
    return float(result.summary["seconds"])


def validated(folder: Path, example: str, seed: int, days: int) -> dict[str, tuple[float, float]]:
    """By metric: the means of the two plans over the same fresh days."""
    rival, joint = (plan_file(folder, example, seed, method) for method in METHODS)
    result = twinloop.validate(
        example, joint, against=rival, replications=days, seed=VALIDATION_SEED + seed, workers=1
    )
    if not (result.feasible and result.summary["baseline_feasible"]):
        raise SystemExit(f"A plan of {example}, seed {seed}, breaks a rule: {result.violations}")
    frame = result.frame("replications").groupby("plan")[list(SHOWN)].mean()
    return {m: (s * frame[m]["baseline"], s * frame[m]["plan"]) for m, s in SHOWN.items()}


def summary(example: str, seeds: list[dict[str, tuple[float, float]]]) -> list[list[str]]:
    rows = []
    for metric in SHOWN:
        rival, joint = zip(*(seed[metric] for seed in seeds), strict=True)
        gap = interval([ours - theirs for ours, theirs in zip(joint, rival, strict=True)])
        means = (f"{fmean(own):,.1f}" for own in (rival, joint))
        paired = f"{gap['mean']:+,.1f} ({gap['low']:+,.1f} to {gap['high']:+,.1f})"
        rows.append([example, metric, *means, paired])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--examples", nargs="+", default=EXAMPLES)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--days", type=int, default=100, help="on which each pair is validated")
    parser.add_argument("--pairs", type=int, help="plan this many more pairs, and stop")
    options = parser.parse_args()
    folder = options.folder
    folder.mkdir(parents=True, exist_ok=True)
    missing = [
        pair
        for pair in product(options.examples, range(options.seeds))
        if not all(plan_file(folder, *pair, method).exists() for method in METHODS)
    ]
    with ProcessPoolExecutor(len(METHODS)) as pool:
        for pair in missing[: options.pairs]:
            jobs = [pool.submit(make_plan, folder, *pair, options.seconds, m) for m in METHODS]
            print(*pair, *(f"{job.result():.1f} s" for job in jobs), flush=True)
    if options.pairs:
        return
    rows = []
    for example in options.examples:
        seeds = [validated(folder, example, seed, options.days) for seed in range(options.seeds)]
        print(
            example,
            "objectives:",
            *(f"{a:,.0f}/{b:,.0f}" for a, b in (s["objective"] for s in seeds)),
        )
        rows += summary(example, seeds)
    print_table(
        ["example", "metric", "stage by stage", "joint", "difference, 95% over seeds"], rows
    )


if __name__ == "__main__":
    main()
