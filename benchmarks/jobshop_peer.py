"""PyJobShop with CP-SAT on the job shop's benchmarks. It needs the `bench` extra.

python -m benchmarks.jobshop_peer [DATA] [PART ...] [--seconds S] [--workers N]

It has a process of its own, because OR-Tools and highspy cannot be loaded together.
"""

import argparse
import math
from collections import defaultdict
from itertools import permutations
from pathlib import Path

from pyjobshop import Model

from benchmarks.inputs import instance_file, parse_parts, synthetic
from benchmarks.jobshop_instances import COMPARED, gap_table
from scenarios.files.reader import read_scenario
from scenarios.jobshop.problem import ShopProblem
from scenarios.scenario import Scenario


def model_of(problem: ShopProblem) -> Model:
    """All these instances have whole minutes."""
    model = Model()

    def breaks(resource: str) -> list[tuple[int, int]]:
        return [(int(start), int(end)) for start, end in problem.calendar(resource).stops]

    machines = {name: model.add_machine(breaks(name)) for name in problem.machines}
    people = {name: model.add_machine(breaks(name)) for name in problem.people}
    tools = {name: model.add_renewable(n, breaks(name)) for name, n in problem.copies.items()}
    families = defaultdict(list)  # by machine: its tasks, with their families
    tasks = {}
    for job in problem.jobs.values():
        due = None if job.due is None else int(job.due)
        own = model.add_job(int(job.weight), int(job.release), due_date=due)
        tasks |= {key: model.add_task(own) for key in job.route}
    for key, task in tasks.items():
        for earlier in problem.before[key]:
            model.add_end_before_start(tasks[earlier], task)
        for option in problem.options[key]:
            for way in option.staffed():
                held = [machines[way.machine], *([people[way.operator]] if way.operator else [])]
                demands = [0] * len(held) + [1] * len(way.tools)
                held += [tools[tool] for tool in way.tools]
                model.add_mode(task, held, int(way.duration), demands)
            families[option.machine].append((task, option.family))
    for name, tasks_of_machine in families.items() if problem.setups else ():
        if any(problem.setup(name, None, family) for _, family in tasks_of_machine):
            # First setups follow a task of no length, which stands at minute 0.
            opening = model.add_task(latest_start=0)
            model.add_mode(opening, machines[name], 0)
            for task, family in tasks_of_machine:
                model.add_setup_time(machines[name], task, opening, 1)
                model.add_setup_time(
                    machines[name], opening, task, int(problem.setup(name, None, family))
                )
        for (one, before), (other, after) in permutations(tasks_of_machine, 2):
            if minutes := int(problem.setup(name, before, after)):
                model.add_setup_time(machines[name], one, other, minutes)
    is_makespan = problem.objective == "makespan"
    model.set_objective(
        weight_makespan=int(is_makespan), weight_total_tardiness=int(not is_makespan)
    )
    return model


def solve(source: Path | Scenario, seconds: float, workers: int) -> float | None:
    model = model_of(ShopProblem(read_scenario(source)))
    value = model.solve(time_limit=seconds, num_workers=workers, display=False).objective
    return value if math.isfinite(value) else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parse_parts(parser, [*COMPARED, "press-shop"])
    data, budget = arguments.data, (arguments.seconds, arguments.workers)
    for part in arguments.parts or [*(COMPARED if data else ()), "press-shop"]:
        print(f"### {part}\n")
        if part == "press-shop":
            value = solve(synthetic(data, part), *budget)
            print("No schedule.\n" if value is None else f"Tardiness {value:,.0f}.\n")
        else:
            values = ((n, solve(instance_file(data, part, n), *budget)) for n in COMPARED[part])
            gap_table(values, part)


if __name__ == "__main__":
    main()
