"""Readers for the public benchmark formats, each recognised by its content."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from graphlib import CycleError
from typing import TypeVar

from scenarios.faults import Fault, InputError
from scenarios.jobshop.precedence_graph import as_jobs_and_links
from scenarios.scenario import Contents
from scenarios.tables import Row

T = TypeVar("T")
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
    if len(lines) < 2 or len(head := lines[0][1]) not in (2, 3):
        return None
    if not all(map(NUMBER.fullmatch, head)) or not (head[0].isdigit() and head[1].isdigit()):
        return None
    tables = _assembly(name, lines) or _routes(name, lines)
    return tables and {**tables, "settings": DETERMINISTIC | {"objective": "makespan"}}


def _routes(name: str, lines: list[Line]) -> Contents | None:
    """The formats with a line for each job. The one that fits the most lines is taken."""
    (_, head), *body = lines
    jobs, machines = int(head[0]), int(head[1])
    readers: list[Callable[[Iterator[str]], list[Row]]] = [partial(_flexible_route, machines)]
    if len(head) == 2:
        # Other kinds' files start with two numbers too, so only the exact shape is taken.
        if len(body) != jobs or not all(NUMBER.fullmatch(w) for _, words in body for w in words):
            return None
        readers.insert(0, partial(_plain_route, machines))
    elif head[2].isdigit():
        readers.append(partial(_staffed_route, machines, int(head[2])))
    attempts = [[_whole_line(read, words) for _, words in body] for read in readers]
    routes = min(attempts, key=lambda attempt: attempt.count(None))
    if 2 * routes.count(None) > len(routes):
        return None
    message = f"This is not a route on {machines} machines, in the form of the other lines."
    _refuse(name, message, [line for line, route in zip(body, routes, strict=True) if not route])
    if len(body) != jobs:
        _refuse(name, f"This line announces {jobs} jobs, but {len(body)} follow.", lines[:1])
    if len(head) == 3 and sum(None not in attempt for attempt in attempts) > 1:
        message = (
            "The routes can be read both as FJSPLIB and with workers. For FJSPLIB, take the third "
            "number out of this line. A shop with workers must be given as tables instead."
        )
        _refuse(name, message, lines[:1])
    operations = [
        {"job": f"J{job}", **row} for job, route in enumerate(routes, 1) for row in route or ()
    ]
    people = {row["operator"] for row in operations if "operator" in row}
    operators = [{"operator": person} for person in sorted(people, key=lambda p: int(p[1:]))]
    return {"operations": operations} | ({"operators": operators} if operators else {})


def _assembly(name: str, lines: list[Line]) -> Contents | None:
    """Birgin et al.: `operations arcs machines`, a line for each arc, and one for each operation.

    All count from 0. No other format with three numbers at its head has lines of two numbers, or
    none for its second number.
    """
    (_, head), *body = lines
    if len(head) != 3 or not head[2].isdigit():
        return None
    size, arc_count, machines = map(int, head)
    arc_lines, operation_lines = body[:arc_count], body[arc_count:]
    pairs = sum(len(words) == 2 and "".join(words).isdigit() for _, words in arc_lines)
    if 2 * pairs < len(arc_lines):
        return None
    if len(body) != size + arc_count:
        message = (
            f"This line announces {arc_count} arcs and {size} operations, a line for each, but "
            f"{len(body)} lines follow."
        )
        _refuse(name, message, lines[:1])
    arcs = [_whole_line(partial(_arc, size), words) for _, words in arc_lines]
    message = f"An arc must hold the numbers of two different operations, from 0 to {size - 1}."
    _refuse(name, message, [line for line, arc in zip(arc_lines, arcs, strict=True) if not arc])
    read = partial(_alternatives, range(machines), 1)
    options = [_whole_line(read, words) or [] for _, words in operation_lines]
    message = (
        "An operation must hold its number of machines, and as many pairs of a machine, from 0 to "
        f"{machines - 1}, and a duration."
    )
    spoilt = [line for line, rows in zip(operation_lines, options, strict=True) if not rows]
    _refuse(name, message, spoilt)
    try:
        return as_jobs_and_links(options, list(filter(None, arcs)))
    except CycleError as error:
        circle = error.args[1]
        message = f"The arcs go round in a circle: {' to '.join(map(str, circle))}."
        line, _ = arc_lines[arcs.index((circle[0], circle[1]))]
        raise InputError([Fault(name, message, line)]) from None


def _refuse(name: str, message: str, lines: list[Line]) -> None:
    """Raise the same fault for each of these lines, if there are any."""
    if lines:
        raise InputError(Fault(name, message, number) for number, _ in lines)


def _whole_line(read: Callable[[Iterator[str]], T], words: list[str]) -> T | None:
    """What `read` makes of the numbers; None unless it takes them all, and needs no more."""
    rest = iter(words)
    try:
        found = read(rest) if all(map(NUMBER.fullmatch, words)) else None
    except (ValueError, StopIteration):
        return None
    return found if next(rest, None) is None else None


def _number(word: str, allowed: range = range(1, 10**15)) -> int:
    """A whole number; by default a count, which is at least 1."""
    if int(word) not in allowed:
        raise ValueError(word)
    return int(word)


def _arc(size: int, words: Iterator[str]) -> tuple[int, int]:
    before, after = _number(next(words), range(size)), _number(next(words), range(size))
    if before == after:
        raise ValueError(before)
    return before, after


def _option(step: int, machine: str, duration: str, allowed: range) -> Row:
    if float(duration) < 0:
        raise ValueError(duration)
    return {"step": step, "machine": f"M{_number(machine, allowed)}", "duration": float(duration)}


def _alternatives(machines: range, step: int, words: Iterator[str]) -> list[Row]:
    """A count, and so many pairs of machine and duration."""
    return [_option(step, next(words), next(words), machines) for _ in range(_number(next(words)))]


def _plain_route(machines: int, words: Iterator[str]) -> list[Row]:
    """JSPLIB: pairs of machine and duration, with machines from 0."""
    pairs = enumerate(zip(words, words, strict=True), 1)
    return [_option(step, *pair, range(machines)) for step, pair in pairs]


def _flexible_route(machines: int, words: Iterator[str]) -> list[Row]:
    """FJSPLIB: the number of steps, then for each the number of pairs and the pairs.

    Machines count from 1, or in some collections from 0.
    """
    steps = range(1, _number(next(words)) + 1)
    return [row for step in steps for row in _alternatives(range(machines + 1), step, words)]


def _staffed_route(machines: int, workers: int, words: Iterator[str]) -> list[Row]:
    """FJSSP-W: as FJSPLIB, but each machine has a count, and pairs of worker and duration."""
    rows = []
    for step in range(1, _number(next(words)) + 1):
        for _ in range(_number(next(words))):
            machine = next(words)
            for _ in range(_number(next(words))):
                person = {"operator": f"W{_number(next(words), range(workers + 1))}"}
                rows.append(_option(step, machine, next(words), range(machines + 1)) | person)
    return rows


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
