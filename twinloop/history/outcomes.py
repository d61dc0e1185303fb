"""What became of each job of a history, and the order book that this implies at any cut."""

import math

import numpy as np
import pandas as pd

from scenarios.calendar import DAY, WEEK
from scenarios.history import History
from scenarios.tables import Row
from twinloop.history.fit import last_moment
from twinloop.history.shop.bookings import frame_of, known_at, later_strays
from twinloop.history.shop.open_work import chance_of_being_open, remaining_routes
from twinloop.history.shop.steps import steps_of

FIRST_CUT_DAYS, MAX_CUTS = 28, 8


class Outcomes:
    """What became of each job, as the whole history shows it."""

    def __init__(self, history: History, censor: bool = True) -> None:
        """Without `censor`, every job is taken to end with its last booking."""
        self.end = last_moment(history)
        table, frame = history.bookings, frame_of(history.bookings)
        known = known_at(table, frame, self.end)
        self.left_out = [*known.left_out, *later_strays(table, frame, self.end)]
        self._bookings = known.frame
        self._steps = steps_of(self._bookings)
        chances = chance_of_being_open(self._steps, self.end)
        guessed = remaining_routes(self._steps, list(chances.index[(chances > 0.5) & censor]))
        self._guessed = guessed[["job", "machine"]].astype(object)
        self.jobs = self._steps.groupby(self._steps["job"].astype(object)).agg(
            first=("start", "min"),
            last=("end", "max"),
            part=("part", "first"),
            quantity=("quantity", "first"),
        )
        self.jobs["unfinished"] = self.jobs.index.isin(guessed["job"])
        self.jobs["last"] = self.jobs["last"].mask(self.jobs["unfinished"], self.end)

    def open_at(self, cut: float, horizon: float) -> pd.DataFrame:
        """The jobs that are under way at a cut, or start within `horizon` minutes of it."""
        jobs = self.jobs[(self.jobs["last"] > cut) & (self.jobs["first"] < cut + horizon)]
        return jobs.sort_values("first", kind="stable")

    def routes(self, jobs: pd.Index, cut: float) -> list[Row]:
        """Their steps after the cut. An unfinished job's go on as like jobs' did."""
        later = self._bookings[(self._bookings["end"] > cut) & self._bookings["job"].isin(jobs)]
        guessed = self._guessed[self._guessed["job"].isin(jobs)]
        steps = pd.concat([later[["job", "machine"]].astype(object), guessed], ignore_index=True)
        steps = steps[steps["machine"] != steps.groupby("job")["machine"].shift()]
        return list(steps.assign(step=steps.groupby("job").cumcount() + 1).to_dict("records"))

    def default_cuts(self, horizon: float) -> list[float]:
        """Weekly, from four weeks in, while a job that is released last has its usual time left."""
        first = self.jobs["first"].min() // DAY * DAY
        last = self.end - horizon - (self.jobs["last"] - self.jobs["first"]).median()
        cuts = np.arange(first + FIRST_CUT_DAYS * DAY, last, WEEK)
        if not len(cuts):
            return [float((first + 2 * self.end) / 3 // DAY * DAY or 2 * self.end // 3)]
        return [float(cut) for cut in cuts[:: -math.ceil(len(cuts) / MAX_CUTS)][::-1]]
