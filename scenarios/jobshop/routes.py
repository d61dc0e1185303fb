"""Which operations a job has, and which come before which: routings, parallel steps and links."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from scenarios.jobshop.operation import Key
from scenarios.jobshop.settings import ShopSettings
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table

STEP_TABLES = ("operations", "routings")
MAX_CIRCLES = 5


def routed_jobs(scenario: Scenario) -> dict[str, list[int]]:
    """For each job that takes its operations from `routings`, the indices of those rows."""
    by_part = defaultdict(list)
    for index, row in enumerate(scenario.rows("routings")):
        by_part[row["part"]].append(index)
    if not by_part:
        return {}
    own = {row["job"] for row in scenario.rows("operations")}
    jobs = (row for row in scenario.rows("jobs") if row["job"] not in own)
    return {row["job"]: by_part[row["part"]] for row in jobs if row.get("part") in by_part}


def operation_rows(scenario: Scenario) -> list[Row]:
    """The rows of `operations`, and then those that `routings` gives to the other jobs."""
    routings, routed = scenario.rows("routings"), routed_jobs(scenario).items()
    taken = (routings[index] | {"job": job} for job, indices in routed for index in indices)
    return [*scenario.rows("operations"), *taken]


def operation_sources(scenario: Scenario) -> Iterator[tuple[Table, int]]:
    """The table and the index that each of `operation_rows` comes from."""
    operations, routings = (scenario.tables[name] for name in STEP_TABLES)
    yield from ((operations, index) for index in range(len(operations.rows)))
    for indices in routed_jobs(scenario).values():
        yield from ((routings, index) for index in indices)


def step_cells(scenario: Scenario, column: str) -> list[str]:
    """The different texts in a column of `operations` and `routings`, without the empty one."""
    cells = (row[column] for name in STEP_TABLES for row in scenario.rows(name))
    return list(filter(None, dict.fromkeys(cells)))


class Keys:
    """Says which operation a row of `operations`, of a plan or of progress is about."""

    def __init__(self, scenario: Scenario, operations: list[Row] | None = None) -> None:
        # The jobs and steps that have parallel operations.
        self.parallel: set[tuple[str, int]] = set()
        if scenario.settings_as(ShopSettings).same_step == "alternatives":
            return
        operations = operation_rows(scenario) if operations is None else operations
        # What was planned in parallel stays apart, even if its job has since been cancelled.
        for rows in (operations, scenario.rows("previous"), scenario.rows("progress")):
            labels: dict[tuple[str, int], str] = {}
            for row in rows:
                step, label = (row["job"], row["step"]), row.get("operation")
                if label and labels.setdefault(step, label) != label:
                    self.parallel.add(step)

    def of(self, row: Row) -> Key:
        """The row's key. Its `operation` counts only where the step has several."""
        step = row["job"], row["step"]
        return (*step, row.get("operation") or "") if step in self.parallel else step


class ShopJob(NamedTuple):
    """A job, with its operations in the order of their steps."""

    name: str
    release: float
    due: float | None
    weight: float
    route: list[Key]
    part: str = ""
    quantity: float = 1.0
    waiting_since: float = 0.0  # the usual wait of its first step counts from here
    waited: float = 0.0  # that wait is known to be longer than this
    listed: int = 0  # its place in the table `jobs`
    firsts: tuple[Key, ...] = ()  # the operations of its first step
    lasts: tuple[Key, ...] = ()  # those of its last step; it is complete after them and their lags

    def at_step(self, step: int) -> tuple[Key, ...]:
        """The operations of one step."""
        return tuple(key for key in self.route if key[1] == step)


def jobs_of(operations: Iterable[Key], rows: list[Row]) -> dict[str, ShopJob]:
    """The jobs that have operations, with what the rows of `jobs` say of them."""
    routes: dict[str, list[Key]] = defaultdict(list)
    for key in operations:
        routes[key[0]].append(key)
    listed = {row["job"]: row for row in rows}
    places = {name: place for place, name in enumerate(listed)}
    jobs = {}
    for name, route in routes.items():
        row = listed.get(name, {})
        timing = row.get("release", 0.0), row.get("due"), row.get("weight", 1.0)
        lot = row.get("part") or "", row.get("quantity") or 1.0
        since, away = row.get("waiting_since"), row.get("still_away_at")
        since = timing[0] if since is None else since
        waiting = since, 0.0 if away is None else max(0.0, away - since)
        route.sort(key=_step)
        steps, place = _steps(route), places.get(name, len(rows))
        jobs[name] = ShopJob(name, *timing, route, *lot, *waiting, place, steps[0], steps[-1])
    return jobs


def _step(key: Key) -> int:
    return key[1]


def _steps(route: list[Key]) -> list[tuple[Key, ...]]:
    return [tuple(keys) for _, keys in groupby(route, _step)]


def link_ends(row: Row, jobs: Mapping[str, ShopJob]) -> tuple[Sequence[Key], Sequence[Key]]:
    """The operations that a row of `links` waits for, and those that wait. Unknown ones lack."""
    first, then = jobs.get(row["after_job"]), jobs.get(row["job"])
    after_step, step = row["after_step"], row["step"]
    return (
        () if first is None else first.lasts if after_step is None else first.at_step(after_step),
        () if then is None else then.firsts if step is None else then.at_step(step),
    )


class Precedence:
    """Each operation's direct predecessors and successors, and an order that keeps to them."""

    def __init__(self, jobs: Mapping[str, ShopJob], links: list[Row]) -> None:
        self.before: dict[Key, tuple[Key, ...]] = {}
        for job in jobs.values():
            for earlier, step in pairwise([(), *_steps(job.route)]):
                self.before.update(dict.fromkeys(step, earlier))
        linked: dict[Key, dict[Key, None]] = defaultdict(dict)
        for row in links:
            sources, targets = link_ends(row, jobs)
            for key in targets:
                # Within a job the route already puts a step after those with lower numbers.
                new = (k for k in sources if k[0] != key[0] or k[1] >= key[1])
                linked[key].update(dict.fromkeys(new))
        for key, others in linked.items():
            self.before[key] += tuple(others)
        # In each, an operation waits for the next, and the last for the first. The input checks
        # refuse a scenario that has any.
        self.circles: list[list[Key]] = []
        self.order = self._sorted() if linked else list(self.before)
        after: dict[Key, list[Key]] = {key: [] for key in self.order}
        for key in self.order:
            for earlier_key in self.before[key]:
                after[earlier_key].append(key)
        self.after = {key: tuple(keys) for key, keys in after.items()}

    def _sorted(self) -> list[Key]:
        """A depth-first topological sort. An arc that closes a circle is noted and left out."""
        done: dict[Key, None] = {}
        for root in self.before:
            path = {} if root in done else {root: iter(self.before[root])}
            while path:
                key = next(reversed(path))
                earlier = next((k for k in path[key] if k not in done), None)
                if earlier is None:
                    done[path.popitem()[0]] = None
                elif earlier not in path:
                    path[earlier] = iter(self.before[earlier])
                else:
                    if len(self.circles) < MAX_CIRCLES:
                        keys = list(path)
                        self.circles.append(keys[keys.index(earlier) :])
                    self.before[key] = tuple(k for k in self.before[key] if k != earlier)
        return list(done)
