"""What a worker process does. It imports neither numba nor the optimizer, so it starts quickly."""

import pickle
import signal
from functools import lru_cache

from scenarios.plans import Outcome, Plan
from twin.chance import Chance
from twin.world import Twin


def ignore_interrupts() -> None:
    """Ctrl-C reaches the whole process group, and only the parent should act on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> Twin:
    twin: Twin = pickle.loads(packed)
    return twin


def replicate(packed_twin: bytes, plan: Plan, chances: list[Chance]) -> list[Outcome]:
    """Runs a plan on each sampled day. The twin comes pickled, and a worker unpacks it once."""
    twin = _unpack(packed_twin)
    return [twin.outcome(plan, chance) for chance in chances]
