"""Inherent tardiness: how late a job would be with the shop to itself (Bean and Norman)."""

from scenarios.calendar import Calendar
from scenarios.jobshop.problem import Handover, Job, Problem
from scenarios.tables import Row


class EmptyShop(Problem):
    """A shop with no other jobs, no setups and no downtime.

    Shifts, holidays, lags, usual waits and transfer batches stay, since no plan avoids them.
    Downtime is left out as in the paper, and has its own cause in job_results.csv.
    """

    def __init__(self, problem: Problem) -> None:
        vars(self).update(vars(problem))

    def calendar(self, machine: str, tool: str = "") -> Calendar:
        return super().calendar(machine, tool).shifts

    def completion(self, job: Job) -> float:
        """The soonest that a job can be complete, from its release, on the best of its machines."""
        handovers = [Handover(job.release, job.release)]
        for key in job.route:
            # Alternatives may pass on batches of different sizes, so keep the soonest of each size.
            soonest: dict[float, Handover] = {}
            for option in self.options[key].values():
                for given in handovers:
                    start, end = self.run(option, given.ready(option) + option.wait, given)
                    new = self.hand_over(option, start, end, given)
                    old = soonest.get(new.pieces, new)
                    soonest[new.pieces] = Handover(*map(min, zip(old, new, strict=True)))
            handovers = list(soonest.values())
        return min(handover.rest for handover in handovers)


def inherent_tardiness(jobs: list[Row]) -> float:
    """The weighted tardiness that no plan can avoid, from the rows of job_results.csv."""
    return float(sum(row["weight"] * (row.get("inherent_minutes") or 0.0) for row in jobs))
