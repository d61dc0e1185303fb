"""The record of a search method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from optimizer.search.context import Search
from optimizer.search.result import SearchResult
from scenarios.plans import Metrics, Plan


class Simulator(NamedTuple):
    """What a search scores its moves with, as a function of a whole plan."""

    about: str  # reads on from "The search runs on"
    evaluate: Callable[[Plan], Metrics]


@dataclass(frozen=True)
class Method:
    """A search method that a user can name, with what the loop needs to know to run it."""

    search: Callable[[Any, Search], SearchResult]  # takes the kind's own subclass of Coarse
    about: str
    # A method below 1 can optimize the twin's mean. The loop gives it this share of the budget on
    # the nominal model, then calibrates and calls it again with `Search.robust` and `starts`.
    nominal_share: float = 1.0
    # Whether `compare` runs it when the user names no methods.
    compared: bool = True
    # For `correlate`: from the kind's Coarse, the simulator of the search for the twin. None, or
    # an answer of None, means that the search stays on the nominal model.
    simulator: Callable[[Any], Simulator | None] | None = None
