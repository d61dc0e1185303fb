"""How soon each job could be complete with the shop to itself."""

from scenarios.calendar import Calendar
from scenarios.jobshop.problem import Handover, Key, Option, ShopJob, ShopProblem, joined, soonest


class EmptyShop(ShopProblem):
    """A shop with no other work, setups or downtime, for Bean and Norman's inherent tardiness.

    Shifts, holidays, lags, usual waits, transfer batches and links stay, since no plan avoids them.
    Downtime is left out as in the paper, and has its own cause in job_results.csv.
    """

    def __init__(self, problem: ShopProblem) -> None:
        vars(self).update(vars(problem))
        self._handed: dict[Key, Handover] = {}
        self._one_per_shift: dict[tuple[str, ...], list[str]] = {}

    def calendar(
        self, machine: str = "", tools: tuple[str, ...] = (), operator: str = ""
    ) -> Calendar:
        """The resources' shifts, without their stops."""
        return super().calendar(machine, tools, operator).shifts

    def completion(self, job: ShopJob) -> float:
        """The soonest that a job can be complete, from its release, on the best of its machines."""
        for key in () if self._handed else self.order:
            release = self.jobs[key[0]].release
            before = (self._handed[k].between(k, key) for k in self.before[key])
            given = joined([Handover(release, release), *before])
            ways = (way for option in self.options[key] for way in self._staffed(option))
            self._handed[key] = soonest(
                self.hand_over(way, *self.run(way, given.ready(way) + way.wait, given), given)
                for way in ways
            )
        return max(self._handed[key].rest for key in job.lasts)

    def _staffed(self, option: Option) -> list[Option]:
        """The option with one person of each pattern of shifts, since the others are no quicker."""
        if option.people not in self._one_per_shift:
            patterns = {tuple(self.calendar(operator=p).periods): p for p in option.people}
            self._one_per_shift[option.people] = list(patterns.values())
        return list(map(option.by, self._one_per_shift[option.people])) or [option]
