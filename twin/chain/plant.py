"""The stages of a chain, wired together for one run."""

import math
from collections import defaultdict
from collections.abc import Mapping

import simpy

from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP, Parts
from twin.allocation.twin import AllocationTwin
from twin.catching.day import CatchingDay
from twin.catching.twin import CatchingTwin
from twin.chain.handover import Chiller, ObservedLog, Palletiser
from twin.delivery.plant import DeliveryPlant
from twin.delivery.twin import DeliveryTwin
from twin.jobshop.twin import ShopTwin
from twin.warehouse.model import WarehouseTwin
from twin.warehouse.plant import WarehousePlant
from twin.world import Event, Process, Twin, World

STAGE = "stage"  # in the log, an event of this activity comes before each stage's events


class StageTwins:
    """The twins of a site's stages. They hold each stage's problem, and measure its log."""

    def __init__(self, site: ChainSite) -> None:
        self.site, own = site, site.scenarios
        self.catching = CatchingTwin(own[CATCHING]) if CATCHING in own else None
        self.shop = ShopTwin(own[SHOP]) if SHOP in own else None
        self.docks = WarehouseTwin(own[DOCKS]) if DOCKS in own else None
        self.allocation = AllocationTwin(own[ALLOCATION]) if ALLOCATION in own else None
        self.delivery = DeliveryTwin(own[DELIVERY]) if DELIVERY in own else None
        twins = self.catching, self.shop, self.docks, self.allocation, self.delivery
        self.twins: dict[str, Twin] = dict(zip(own, filter(None, twins), strict=True))


def by_stage(log: list[Event]) -> dict[str, list[Event]]:
    """A chain's log, split into that of each stage."""
    marks = [place for place, event in enumerate(log) if event.activity == STAGE]
    return {log[a].subject: log[a + 1 : b] for a, b in zip(marks, [*marks[1:], None], strict=True)}


class ChainPlant:
    """Starts every stage in one environment, and connects each to the next.

    Each stage has its own settings and log. All share the clock and the sampled day.
    """

    def __init__(
        self,
        world: World,
        chain: Chain,
        stages: StageTwins,
        parts: Parts,
        delays: Mapping[str, float],
    ) -> None:
        self.world, self.chain, self.stages, self.parts = world, chain, stages, parts
        self._shop_log = ObservedLog()
        self.worlds = {
            stage: World(
                twin.settings,
                world.chance,
                world.env,
                self._shop_log if stage == SHOP else [],
                twin.random_tables,
            )
            for stage, twin in stages.twins.items()
        }
        self._loaded: dict[str, simpy.Event] = defaultdict(world.env.event)
        chiller = self._catch(delays)
        self._produce(chiller, self._load())
        if stages.allocation:
            stages.allocation.start(self.worlds[ALLOCATION], parts[ALLOCATION])
        if stages.delivery:
            released = self._loaded.__getitem__ if stages.docks else None
            DeliveryPlant(self.worlds[DELIVERY], stages.delivery.problem, parts[DELIVERY], released)
        world.env.process(self._gather_logs())

    def _catch(self, delays: Mapping[str, float]) -> Chiller | None:
        if (twin := self.stages.catching) is None:
            return None
        world, plan = self.worlds[CATCHING], self.parts[CATCHING]
        chiller = Chiller(self.worlds.get(SHOP, world), self.chain.feeds, plan)
        CatchingDay(world, twin.situation, plan, chiller.receive, delays, twin.roads)
        return chiller

    def _load(self) -> WarehousePlant | None:
        if (twin := self.stages.docks) is None:
            return None
        world, problem, own_lines = self.worlds[DOCKS], twin.problem, self.stages.shop is None
        return WarehousePlant(
            world, problem, self.parts[DOCKS], own_lines=own_lines, on_departure=self._depart
        )

    def _depart(self, order: str) -> None:
        self._loaded[order].succeed()

    def _produce(self, chiller: Chiller | None, warehouse: WarehousePlant | None) -> None:
        if (twin := self.stages.shop) is None:
            return
        world, plan = self.worlds[SHOP], self.parts[SHOP]
        self._shop_log.listener = Palletiser(
            world, twin.state, plan, self.chain.outputs, warehouse
        ).on_event
        twin.start(world, plan, chiller.ready if chiller else None)

    def _gather_logs(self) -> Process:
        """When all else has happened."""
        yield self.world.env.timeout(math.inf)
        for stage, own in self.worlds.items():
            self.world.log += [Event(0.0, 0.0, STAGE, "", stage), *own.log]
