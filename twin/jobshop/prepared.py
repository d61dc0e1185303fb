"""What the twin works out from a plan once, since it is the same in every replication."""

from functools import cached_property

from scenarios.jobshop.floor import OLDEST, jobs_by_age, rule_of
from scenarios.jobshop.problem import Key, Option, step_of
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
            problem.key_of(row): row
            for row in ([] if self.rule else running_order(state, self.rows))
        }
        listed = (key for job in problem.jobs.values() for key in job.route)
        self.numbers = {key: n for n, key in enumerate(self.planned or listed)}  # they break ties
        self.ages = jobs_by_age(problem) if self.rule == OLDEST else {}
        keys = [*state.started, *state.pending]
        self.steps_before = {key: self._steps_before(key) for key in keys}
        self.links = {
            key: linked
            for key, before in self.steps_before.items()
            if (linked := [earlier for earlier in before if earlier[0] != key[0]])
        }
        # The operations to which a step before may pass transfer batches.
        batched = (key for key, own in problem.options.items() if any(o.last_batch for o in own))
        self.overlapping = {k for key in batched for k in problem.after[key] if k[0] == key[0]}
        # By job and step as the log writes them.
        self.logged_as = {(key[0], step_of(key)): key for key in keys}

    @cached_property
    def slots(self) -> list[Slot]:
        """The plan as a timetable, which only the strict floor follows."""
        return timetable(self.state, self.rows)

    @cached_property
    def options(self) -> dict[Key, Option]:
        """In running order. Where a row names no operator, it has the one of the timetable."""
        rows = self.planned.values() or running_order(self.state, self.rows)
        chosen = dict(map(self.state.problem.choice, rows))
        if any(option.people and not option.operator for option in chosen.values()):
            return {slot.key: slot.option for slot in self.slots}
        return chosen

    @cached_property
    def changes(self) -> int:
        """How many operations of the old plan this one moves."""
        return self.state.changes(self.options.items())

    def _steps_before(self, key: Key) -> list[Key]:
        """The operations that this one waits for. What has started waits for no linked job."""
        problem, started = self.state.problem, self.state.started
        found: dict[Key, None] = {}
        for before in problem.before.get(key, ()):
            if key in started and before[0] != key[0]:
                continue
            if before in started:
                # In history a job's steps may have overlapped, so any can be the last to end.
                route = problem.jobs[before[0]].route
                found |= dict.fromkeys(k for k in route if k[1] < before[1] and k in started)
            found[before] = None
        return list(found)
