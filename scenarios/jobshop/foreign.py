"""Readers for the public benchmark formats, each recognised by its content."""

import re
from collections.abc import Iterator

from scenarios.faults import Fault, InputError
from scenarios.scenario import Contents
from scenarios.tables import Row

Line = tuple[int, list[str]]  # its number in the file, and its words

NUMBER = re.compile(r"-?\d{1,15}(\.\d+)?", re.ASCII)
SECTIONS = ("Process Times:", "Weights:", "Duedates:", "Setup Times:")
# The public instances are deterministic, and their published optima are of the nominal model.
DETERMINISTIC = {"kind": "jobshop", "variability": 0}


def read_foreign(name: str, text: str) -> Contents | None:
    """The tables of a benchmark instance; None if the text is in none of the formats."""
    if all(heading in text for heading in SECTIONS):
        return _single_machine(name, text)
    lines = [
        (number, words)
        for number, line in enumerate(text.splitlines(), 1)
        if (words := line.partition("#")[0].split())
    ]
    if len(lines) < 2 or not all(NUMBER.fullmatch(word) for _, words in lines for word in words):
        return None
    head, body = lines[0][1], lines[1:]
    if len(head) not in (2, 3) or not (head[0].isdigit() and head[1].isdigit()):
        return None
    if len(body) != int(head[0]):
        return None
    machines = int(head[1])
    readers = (_plain_route, _flexible_route) if len(head) == 2 else (_flexible_route,)
    attempts = [[read(words, machines) for _, words in body] for read in readers]
    routes = min(attempts, key=lambda attempt: attempt.count(None))
    if 2 * routes.count(None) > len(routes):
        return None
    if None in routes:
        message = f"This is not a route on {machines} machines, in the form of the other lines."
        spoilt = (line for line, route in zip(body, routes, strict=True) if route is None)
        raise InputError(Fault(name, message, number) for number, _ in spoilt)
    operations = [
        {"job": f"J{job}", **row} for job, route in enumerate(routes, 1) for row in route or ()
    ]
    return {"operations": operations, "settings": DETERMINISTIC | {"objective": "makespan"}}


def _option(step: int, machine: str, duration: str, allowed: range) -> Row:
    if int(machine) not in allowed or float(duration) < 0:
        raise ValueError(machine)
    return {"step": step, "machine": f"M{int(machine)}", "duration": float(duration)}


def _plain_route(words: list[str], machines: int) -> list[Row] | None:
    """JSPLIB: pairs of machine and duration, with machines from 0."""
    try:
        pairs = enumerate(zip(words[::2], words[1::2], strict=True), 1)
        return [_option(step, *pair, range(machines)) for step, pair in pairs]
    except ValueError:
        return None


def _flexible_route(words: list[str], machines: int) -> list[Row] | None:
    """FJSPLIB: the number of steps, then for each the number of pairs and the pairs.

    Machines count from 1, or in some collections from 0.
    """
    rest, rows = iter(words), []
    try:
        for step in range(1, int(next(rest)) + 1):
            count = int(next(rest))
            if count < 1:
                return None
            for _ in range(count):
                rows.append(_option(step, next(rest), next(rest), range(machines + 1)))
    except (ValueError, StopIteration):
        return None
    return rows if rows and next(rest, None) is None else None


def _single_machine(name: str, text: str) -> Contents:
    """Cicirello's weighted tardiness instances. Jobs keep their numbers; -1 is the first setup."""
    durations, weights, dues = (
        [float(words[0]) for _, words in _section(name, text, heading, 1)]
        for heading in SECTIONS[:3]
    )
    if not len(durations) == len(weights) == len(dues):
        message = "The process times, weights and due dates differ in number."
        raise InputError([Fault(name, message)])
    jobs = [str(job) for job in range(len(durations))]
    return {
        "operations": [
            {"job": job, "step": 1, "machine": "M1", "duration": duration, "family": job}
            for job, duration in zip(jobs, durations, strict=True)
        ],
        "jobs": [
            {"job": job, "due": due, "weight": weight}
            for job, due, weight in zip(jobs, dues, weights, strict=True)
        ],
        "setups": [
            {"from": None if before == "-1" else before, "to": after, "duration": float(minutes)}
            for _, (before, after, minutes) in _section(name, text, SECTIONS[3], 3)
        ],
        "settings": DETERMINISTIC | {"objective": "tardiness"},
    }


def _section(name: str, text: str, heading: str, width: int) -> Iterator[Line]:
    above, _, below = text.partition(heading)
    for number, line in enumerate(below.splitlines(), above.count("\n") + 1):
        words = line.split()
        if line.strip().startswith((*SECTIONS, "End ")):
            return
        if words and (len(words) != width or not all(map(NUMBER.fullmatch, words))):
            message = f"A line under {heading!r} must hold {width} number{'s' * (width > 1)}."
            raise InputError([Fault(name, message, number)])
        if words:
            yield number, words
