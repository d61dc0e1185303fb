"""Which metrics a catching scenario has."""

from scenarios.catching.history import Situation


def metric_names(situation: Situation) -> list[str]:
    """The scenario's metrics. Those of a rule that it does not use are left out."""
    applies = {
        "both_sides": len({farm.side for farm in situation.farms.values()} - {None}) > 1,
        "lent_visits": bool(situation.own_squads),
        "week_shortfall": any(squad.week_min for squad in situation.squads.values()),
        "lateness": any(order.due is not None for order in situation.orders.values()),
        "changes": bool(situation.previous),
    }
    names = [*situation.weights, "changes", "broken_rules"]
    return [name for name in names if applies.get(name, True)]
