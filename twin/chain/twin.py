"""The chain as the loop sees it, and the statistics of one of its runs."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.scoring import KEPT, customers_moved, metric_names, stage_cost
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts, split
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from twin.chain.handover import FED, MADE
from twin.chain.plant import ChainPlant, StageTwins, by_stage
from twin.chance import Chance
from twin.delivery.plant import ARRIVED
from twin.parts.dock import LOADING
from twin.parts.line import PRODUCING
from twin.world import Event, Twin, World

# By stage: its measure of when a promise is kept.
ENDS = {SHOP: "completion", DOCKS: "departure", DELIVERY: ARRIVED}
# The points at which material is counted, each with the stage and the activity that pass it.
GATES = {
    "caught": (CATCHING, "catching"),
    "through_intake": (CATCHING, "processing"),
    "fed_to_jobs": (SHOP, FED),
    "made": (SHOP, MADE),
    "made_as_listed": (DOCKS, PRODUCING),
    "loaded": (DOCKS, LOADING),
    "delivered": (DELIVERY, ARRIVED),
}
# A gate's series holds the times by which these shares of all that passes it have done so.
SHARES = np.linspace(0, 1, 41)


class ChainTwin(Twin):
    """The twin of a chain. It measures each stage as its kind does, and then the whole."""

    def __init__(self, scenario: Scenario, delays: Mapping[str, float] | None = None) -> None:
        """`delays` holds up loaded lorries of the catching stage, by load or by lorry."""
        super().__init__(scenario)
        self.chain = Chain(scenario)
        self.delays = delays or {}
        self._stages: dict[frozenset[str], StageTwins] = {}

    def stages(self, parts: Parts) -> StageTwins:
        """The stages' twins for the customers that the plan's allocation gives this site."""
        site = self.chain.site(parts[ALLOCATION])
        if (key := frozenset(site.elsewhere)) not in self._stages:
            self._stages[key] = StageTwins(site)
        return self._stages[key]

    def start(self, world: World, plan: Plan) -> None:
        parts = split(plan)
        ChainPlant(world, self.chain, self.stages(parts), parts, self.delays)

    def outcome(self, plan: Plan, chance: Chance) -> Outcome:
        """The outcome also names its sampled day, so that a report can run that again."""
        outcome = super().outcome(plan, chance)
        outcome.details["day"] = {chance: 1.0}
        return outcome

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """Details and series of a stage go by "stage.name", and its metrics by "stage"."""
        parts, logs = split(plan), by_stage(log)
        stages = self.stages(parts)
        own = {name: twin.measure(parts[name], logs[name]) for name, twin in stages.twins.items()}
        if self.chain.is_single:
            whole = Outcome(dict(own[self.chain.stages[0]].metrics))
        else:
            whole = self._end_to_end(stages.site, parts, own)
            whole.details["passed"], whole.series = _flow(logs)
        for stage, outcome in own.items():
            whole.details[stage] = outcome.metrics
            whole.details |= {f"{stage}.{name}": found for name, found in outcome.details.items()}
            whole.series |= {f"{stage}.{name}": found for name, found in outcome.series.items()}
        return whole

    def _end_to_end(self, site: ChainSite, parts: Parts, own: dict[str, Outcome]) -> Outcome:
        chain, grace = self.chain, self.chain.scenario.clock.tolerance
        ends = {name: own[stage].details[ENDS[stage]][name] for name, stage, _ in site.promises}
        late = {
            name: ends[name] - due for name, _, due in site.promises if ends[name] > due + grace
        }
        short = {order for order, _ in own[DOCKS].details["short"]} if DOCKS in own else set()
        if site.elsewhere:
            unfilled = own[ALLOCATION].details["short"]
            short |= {order for order, customer in site.elsewhere.items() if customer in unfilled}
        costs = {stage: stage_cost(chain, site, stage, o.metrics) for stage, o in own.items()}
        metrics = defaultdict(
            float,
            on_time_in_full=1 - len(short.union(late)) / len(chain.promises),
            lateness=sum(late.values()),
            cost=sum(costs.values()),
            changes=len(customers_moved(chain, parts[ALLOCATION])),
        )
        for stage, outcome in own.items():
            metrics["changes"] += outcome.metrics.get("changes", 0.0)
            metrics.update({name: outcome.metrics[name] for name in KEPT.get(stage, ())})
        details = {"end": ends, "late": late, "short": dict.fromkeys(short, 1.0), "cost": costs}
        return Outcome({name: float(metrics[name]) for name in metric_names(chain)}, details)


def _flow(logs: dict[str, list[Event]]) -> tuple[dict[str, float], dict[str, list[float]]]:
    """How much passes each gate, and when."""
    aboard: dict[str, float] = defaultdict(float)
    totals, series = {}, {}
    for gate, (stage, activity) in GATES.items():
        events = [event for event in logs.get(stage, ()) if event.activity == activity]
        amounts = [event.quantity for event in events]
        if activity == LOADING:
            for event in events:
                aboard[event.subject] += event.quantity
        elif activity == ARRIVED:
            amounts = [aboard[event.subject] if DOCKS in logs else 1.0 for event in events]
        if total := sum(amounts):
            totals[gate] = float(total)
            series[gate] = _times_of_shares(np.array([event.end for event in events]), amounts)
    return totals, series


def _times_of_shares(times: NDArray[np.float64], amounts: list[float]) -> list[float]:
    order = np.argsort(times)
    passed = np.cumsum(np.take(amounts, order))
    found: list[float] = times[order][np.searchsorted(passed, SHARES * passed[-1])].tolist()
    return found
