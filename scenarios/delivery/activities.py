"""What a delivery scenario's table `distributions` may describe."""

from scenarios.activities import Activity, breakdowns_of
from scenarios.delivery.settings import DeliverySettings
from scenarios.scenario import Scenario

PLANT = "plant"  # the name of all the mixers


def _vehicles(scenario: Scenario) -> list[str]:
    numbers = range(1, scenario.settings_as(DeliverySettings).vehicles + 1)
    planned = (row["vehicle"] for name in ("previous", "progress") for row in scenario.rows(name))
    return [*map(str, numbers), *filter(None, planned)]


ACTIVITIES = (
    Activity("producing", lambda _: [PLANT]),
    Activity("travel", _vehicles, ("travel", "return")),
    Activity("unloading", _vehicles),
    *breakdowns_of(lambda scenario: [PLANT, *_vehicles(scenario)], "producing", "travel", "return"),
)
