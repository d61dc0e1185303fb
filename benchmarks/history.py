"""How well a fitted shop's promises hold, and how long a fit takes.

python -m benchmarks.history synthetic     shops from our generator, whose load doubles
python -m benchmarks.history scaling       the time of `fit`, up to 500,000 bookings
python -m benchmarks.history real FILE     Levy's log of a machine shop
python -m benchmarks.history surge FOLDER  history.csv, open/ and true_ends.csv
"""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import twinloop
from benchmarks.common import print_table
from scenarios.calendar import DAY, WEEK
from scenarios.history import read_history
from scenarios.history.generator import CLOCK, SyntheticShop, exported
from twinloop.history.backtest import run_backtest
from twinloop.history.base import read_moment
from twinloop.history.scores import scores
from twinloop.loop.options import Options

HEADER = ["forecasts", "P50 held", "P90 held", "error of P50, days", "pinball loss, days"]
CUTS = ("2012-01-29", "2012-02-05", "2012-02-12", "2012-02-19")
OTHER_CUTS = ("2012-01-22", "2012-02-26", "2012-03-04")


def cells(score: dict[str, float]) -> list[str]:
    """A row under HEADER."""
    shares = (f"{score[name]:.0%}" for name in ("p50_held", "p90_held"))
    errors = (f"{score[name] / DAY:.2f}" for name in ("mean_error", "pinball_90"))
    return [f"{score['n']:,}", *shares, *errors]


def real(file: Path) -> Iterator[list[str]]:
    """Against each job's last booking, and then with the jobs that seem unfinished censored."""
    history = read_history(file)
    for name, cuts, censor in (
        ("four cuts", CUTS, False),
        ("four cuts, censored", CUTS, True),
        ("three other cuts", OTHER_CUTS, False),
    ):
        moments = [read_moment(f"{cut} 00:00", history, "cuts") for cut in cuts]
        summary = run_backtest(history, None, moments, 14, {}, Options(), censor).summary
        yield [name, *cells(summary["backtest"])]
        yield ["the usual lead time", *cells(summary["usual_lead_time"])]


def surge(folder: Path) -> Iterator[list[str]]:
    """The forecast of the open jobs, against each of the true model's runs."""
    scenario = twinloop.fit(folder / "history.csv", scenario=folder / "open").scenario
    jobs = pd.DataFrame(twinloop.validate(scenario).rows("job_results")).set_index("job")
    true = pd.read_csv(folder / "true_ends.csv", index_col="job") * DAY
    actual = true.to_numpy().ravel()
    forecasts = {
        "fitted": [jobs[name][true.index] for name in ("end_p50", "end_p90")],
        "the true model itself": [true.quantile(level, axis=1) for level in (0.5, 0.9)],
    }
    for name, (p50, p90) in forecasts.items():
        promises = (np.repeat(own.to_numpy(float), true.shape[1]) for own in (p50, p90))
        yield [name, *cells(scores(*promises, actual, np.zeros(len(actual), bool)))]


def synthetic(shops: int = 8) -> Iterator[list[str]]:
    """Twelve weeks of history, and then two weeks at the same or at twice the load."""
    for factor in (1, 2):
        frames = []
        for seed in range(shops):
            shop = SyntheticShop(seed)
            orders = shop.orders(14, lambda day, factor=factor: 5 * (factor if day >= 84 else 1))
            history = exported(shop.bookings(orders))
            frames.append(
                twinloop.backtest(history, cuts=[CLOCK.write(12 * WEEK)], replications=50).tables
            )
        every = pd.DataFrame([row for own in frames for row in own["forecasts"].rows])
        for name, prefix in ((f"load x {factor}", ""), ("the usual lead time", "usual_")):
            columns = (f"{prefix}p50", f"{prefix}p90", "actual", "unfinished")
            yield [name, *cells(scores(*(every[column].to_numpy() for column in columns)))]


def fit_seconds(file: Path) -> float:
    """The whole command, from the start of Python to the written report."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "twinloop", "fit", str(file), "--out", f"{folder}/shop"]
        subprocess.run(command, check=True, capture_output=True)
        return time.perf_counter() - began


def scaling() -> Iterator[list[str]]:
    """Several copies of one year's shop side by side, each with machines of its own."""
    for shops, weeks in ((1, 35), (7, 50), (70, 50)):
        frames = []
        for seed in range(shops):
            shop = SyntheticShop(seed)
            own = pd.DataFrame(exported(shop.bookings(shop.orders(weeks)), weeks * WEEK))
            frames.append(
                own.assign(**{c: f"{seed}-" + own[c] for c in ("job", "machine", "part")})
            )
        with tempfile.TemporaryDirectory() as folder:
            pd.concat(frames).to_csv(file := Path(folder, "bookings.csv"), index=False)
            yield [f"{sum(map(len, frames)):,}", f"{fit_seconds(file):.1f}"]


def main() -> None:
    """Run the part that the command line names."""
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=["synthetic", "scaling", "real", "surge"])
    parser.add_argument("path", nargs="?", type=Path)
    arguments = parser.parse_args()
    if arguments.part in ("real", "surge") and arguments.path is None:
        parser.error(f"{arguments.part} needs a path.")
    if arguments.part == "scaling":
        print_table(["bookings", "seconds"], scaling())
    elif arguments.part == "synthetic":
        print_table(["", *HEADER], synthetic())
    else:
        print_table(["", *HEADER], {"real": real, "surge": surge}[arguments.part](arguments.path))
    if arguments.part == "real":
        print(f"fit takes {fit_seconds(arguments.path):.1f} s.")


if __name__ == "__main__":
    main()
