"""What a user asks of a job, checked before any work starts."""

import math
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

from scenarios.faults import InputError
from twinloop.executors import core_count

DEFAULT_SECONDS = 30.0
MAX_WORKERS = 512
MAX_REPLICATIONS = 100_000


class Progress(NamedTuple):
    """Where a job stands. It is passed to `on_progress` about ten times a second."""

    stage: str
    fraction: float  # of the whole job, from 0 to 1
    seconds: float
    evaluations: int = 0
    best: float | None = None  # the lowest objective of this stage's search; lower is better


Place = str | Path
Overrides = Mapping[str, Any] | None
Watcher = Callable[[Progress], None] | None


def require_whole(name: str, value: Any, least: int, most: float = math.inf) -> None:
    """Raise InputError unless the argument is None, or a whole number within the limits."""
    if value is not None and not (isinstance(value, Integral) and least <= int(value) <= most):
        span = f"of at least {least}" if math.isinf(most) else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")


@dataclass
class Options:
    """The arguments that all commands share. The budget is `seconds` or `evaluations`."""

    seconds: float | None = None
    evaluations: int | None = None
    seed: int = 0
    replications: int | None = None
    workers: int | None = None
    scheduler: str | None = None
    on_progress: Callable[[Progress], None] | None = None
    stop: threading.Event = field(default_factory=threading.Event)

    def __post_init__(self) -> None:
        if self.seconds is not None and self.evaluations is not None:
            raise InputError("Give seconds or evaluations, not both.")
        if self.evaluations is None and self.seconds is None:
            self.seconds = DEFAULT_SECONDS
        seconds = self.seconds
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < math.inf):
            raise InputError(f"seconds must be a number above 0, not {seconds!r}.")
        require_whole("evaluations", self.evaluations, 1, 10**15)
        require_whole("seed", self.seed, 0)
        require_whole("replications", self.replications, 0, MAX_REPLICATIONS)
        require_whole("workers", self.workers, 1, MAX_WORKERS)
        # A numpy integer prints differently, and the twin's draws are keyed by the printed seed.
        self.seed = int(self.seed)

    @property
    def cores(self) -> int:
        """The number of workers: as asked for, or else one for each core."""
        return int(self.workers or core_count())
