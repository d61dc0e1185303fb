"""The bottleneck is the stage whose speeding up would gain most."""

from typing import NamedTuple

from optimizer.chain.coarse import ChainCoarse
from optimizer.chain.simulation.flow import ChainDays
from scenarios.chain.problem import Chain
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, Parts

PACE = 0.9  # the factor on a stage's times when it is sped up


class Gain(NamedTuple):
    """By how much the objective falls, and the share of orders on time and in full rises."""

    objective: float
    on_time_in_full: float


def gains(chain: Chain, parts: Parts) -> dict[str, Gain]:
    """By stage: what the same decisions would gain over the same days, in a tenth less time."""
    simulator = ChainCoarse(chain)
    flow, count = simulator.flow(parts), simulator.expected_days
    ready = simulator.ready(parts, count)
    usual = flow.days(count, 0, ready)
    # No delivery waits for a start that was planned around the slower stage.
    decisions = flow.decisions_of(parts | {DELIVERY: []}, usual)

    def outcome(days: ChainDays) -> Gain:
        table = flow.timetable(decisions, days)
        metrics = flow.simulate(table, days, range(1, count))
        return Gain(-flow.costs(table, metrics).mean(), metrics["on_time_in_full"].mean())

    factories = chain.scenario.rows("catching_factories")
    opens = min((row["opens"] for row in factories), default=0.0)
    sooner = {job: opens + PACE * (times - opens) for job, times in ready.items()}
    base, found = outcome(usual), {}
    for stage in (stage for stage in flow.site.scenarios if stage != ALLOCATION):
        faster = outcome(flow.days(count, 0, sooner if stage == CATCHING else ready, {stage: PACE}))
        found[stage] = Gain(*(float(new - old) for new, old in zip(faster, base, strict=True)))
    return found
