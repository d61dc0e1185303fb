"""An event that has a set place among the events of the same moment."""

import simpy
from simpy.events import NORMAL, URGENT

FIRST: int = URGENT
LAST: int = NORMAL + 1  # and higher ranks later still


class Moment(simpy.Event):
    """Happens at `time`, or now if that has passed. Lower ranks go first."""

    def __init__(self, env: simpy.Environment, time: float, rank: int) -> None:
        # Set up in place and as already triggered, like SimPy's own Timeout: a line makes one
        # for every pallet, so the base class's call would cost time.
        self.env, self.callbacks, self._ok, self._value = env, [], True, None
        delay = time - env.now
        env.schedule(self, rank, delay if delay > 0 else 0.0)  # type: ignore[arg-type]
