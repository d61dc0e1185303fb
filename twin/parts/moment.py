"""An event that has a set place among the events of the same moment."""

import simpy
from simpy.events import NORMAL, URGENT, EventPriority

FIRST: int = URGENT
LAST: int = NORMAL + 1  # and higher ranks later still


class Moment(simpy.Event):
    """Happens at `time`, or now if that has passed. Lower ranks go first."""

    def __init__(self, env: simpy.Environment, time: float, rank: int) -> None:
        super().__init__(env)
        self._ok, self._value = True, None  # as SimPy's own Timeout marks itself triggered
        env.schedule(self, EventPriority(rank), max(0.0, time - env.now))
