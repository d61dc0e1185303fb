"""What the twin works out from a plan once, since it is the same in every replication."""

from functools import cached_property

from scenarios.jobshop.floor import OLDEST, jobs_by_age, rule_of
from scenarios.jobshop.problem import Key, key_of
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot, running_order, timetable
from scenarios.plans import Plan


class PreparedPlan:
    """A copy of a plan, with the look-ups that the floors need. A replication changes none."""

    def __init__(self, state: ShopState, plan: Plan) -> None:
        self.state, self.rows = state, [dict(row) for row in plan]
        self.rule = rule_of(plan)
        problem = state.problem
        self.dispatches = problem.settings.dispatch == "priority" or self.rule is not None
        # The rows still to do, in running order. A floor that follows a rule has none.
        self.planned = {
            key_of(r): r for r in ([] if self.rule else running_order(state, self.rows))
        }
        self.numbers = {key: n for n, key in enumerate(self.planned or state.pending)}
        self.ages = jobs_by_age(problem) if self.rule == OLDEST else {}
        self.step_after = {before: key for key, before in problem.step_before.items()}
        self.steps_before = {
            key: self._steps_before(key) for key in [*state.started, *state.pending]
        }
        # By job and step as the log writes them.
        self.logged_as = {(row["job"], str(row["step"])): key_of(row) for row in plan}

    @cached_property
    def slots(self) -> list[Slot]:
        """The plan as a timetable, which only the strict floor follows."""
        return timetable(self.state, self.rows)

    @cached_property
    def changes(self) -> int:
        """How many operations of the old plan this one moves."""
        rows = running_order(self.state, self.rows)
        return self.state.changes((key_of(row), row["machine"]) for row in rows)

    def _steps_before(self, key: Key) -> list[Key]:
        """In history a job's steps may have overlapped, so any of them can be the last to end."""
        problem = self.state.problem
        before = problem.step_before.get(key)
        if before in self.state.started:
            route = problem.jobs[key[0]].route
            return route[: route.index(key)]
        return [before] if before else []
