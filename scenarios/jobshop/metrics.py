"""Which metrics a job shop scenario has, and what each counts for in the objective."""

from scenarios.jobshop.state import ShopState


def metric_names(state: ShopState) -> list[str]:
    """The objective comes first."""
    problem = state.problem
    names = [problem.objective, "tardiness", "makespan", "setup_minutes"]
    if problem.objective == "earliness_tardiness":
        names.insert(2, "earliness")
    if problem.has_due_dates:
        names.append("on_time_share")
    if state.is_replan:
        names.append("changes")
    return list(dict.fromkeys(names))


def prices(state: ShopState) -> dict[str, float]:
    """The objective is the sum of these metrics, each times its price."""
    settings = state.problem.settings
    priced = {
        state.problem.objective: 1.0,
        "setup_minutes": settings.weights.get("setup_minutes", 0.0),
        "changes": settings.change_cost if state.is_replan else 0.0,
    }
    return {name: price for name, price in priced.items() if price > 0}
