"""The job shop's tables."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from scenarios.activities import Activity, breakdowns_of
from scenarios.jobshop.checks import MAX_ROWS, check
from scenarios.jobshop.foreign import read_foreign
from scenarios.jobshop.generator import press_line
from scenarios.jobshop.machine_shop import machine_shop
from scenarios.jobshop.problem import OUTSIDE, Key, ShopProblem
from scenarios.jobshop.routes import Keys, operation_rows
from scenarios.jobshop.settings import ShopSettings
from scenarios.scenario import Example, Scenario, Schema
from scenarios.shifts import SHIFTS
from scenarios.tables import Cell, Column, Row, TableSpec


def _machines(scenario: Scenario) -> Iterable[str]:
    """A listed machine may have no work today, and keeps its distributions for when it has."""
    problem = ShopProblem(scenario)
    return [*problem.machines, *problem.names.capacities]


def _places(scenario: Scenario) -> Iterable[str]:
    """Outside work varies too, and may have distributions of its own."""
    is_outside = any(not row["machine"] for row in operation_rows(scenario))
    return [*_machines(scenario), *[OUTSIDE] * is_outside]


def _plan_keys(scenario: Scenario) -> Callable[[Row], Key]:
    return Keys(scenario).of


ACTIVITIES = (
    Activity("processing", _places),
    Activity("setup", _machines),
    Activity("waiting", _places, ("usual wait",), is_wait=True),
    *breakdowns_of(_machines, "processing"),
)


JOB = Column("job", help="The job's name.")
STEP = Column("step", Cell.INTEGER, "A job's steps run in rising order.")

OPERATIONS = TableSpec(
    "operations",
    (
        JOB,
        STEP,
        Column(
            "machine",
            help="A machine that can do the step, a group, or a list: M1, M2. Empty if outside.",
            blank=True,
        ),
        Column("duration", Cell.DURATION, "Processing time for the whole job.", blank=True),
        Column("family", help="Decides the setups before and after it.", required=False),
        Column(
            "tool", help="A tool that is held while it runs, or a list of them.", required=False
        ),
        Column("per_piece", Cell.DURATION, "More processing time for each piece.", False),
        Column("setup", Cell.DURATION, "Setup time, on top of any changeover.", False),
        Column("lag", Cell.DURATION, "The least time from its end to the next step.", False),
        Column(
            "wait",
            Cell.DURATION,
            "The usual wait, in wall-clock minutes, before the step reaches its machine's queue.",
            required=False,
        ),
        Column(
            "transfer",
            Cell.NUMBER,
            "The next step may start once this many pieces are done.",
            required=False,
        ),
        Column("resumable", Cell.FLAG, "False if it must fit into one stretch of work.", False),
        Column("operation", help="Its name. Two names in one step are parallel.", required=False),
        Column("operator", help="A person or a skill. One person is held.", required=False),
    ),
    "The steps of each job. Rows with the same job and step are alternatives.",
    key=("job", "step", "machine", "operator", "operation"),
    max_rows=MAX_ROWS,
    unless="routings",
)
ROUTINGS = replace(
    OPERATIONS,
    name="routings",
    columns=(Column("part", help="The part, as jobs names it."), *OPERATIONS.columns[1:]),
    help="The steps of each part, for the jobs that have no operations of their own.",
    required=False,
    key=("part", *OPERATIONS.key[1:]),
    unless="",
)
JOBS = TableSpec(
    "jobs",
    (
        JOB,
        Column("release", Cell.TIME, "Its first step starts no sooner.", False, default=0.0),
        Column("due", Cell.TIME, "When its last step should end.", False, minimum=None),
        Column("weight", Cell.NUMBER, "What a minute late or early costs.", False, default=1.0),
        Column("part", help="What the job makes.", required=False),
        Column("quantity", Cell.NUMBER, "How many pieces; 1 if empty.", False, positive=True),
        Column(
            "waiting_since",
            Cell.TIME,
            "When its first listed step could have started; its wait counts from then.",
            required=False,
            minimum=None,
            is_past=True,
        ),
        Column(
            "still_away_at",
            Cell.TIME,
            "A time at which it had not yet reached that step's queue.",
            required=False,
            minimum=None,
            is_past=True,
        ),
    ),
    "Releases, due dates, weights and quantities.",
    required=False,
    key=("job",),
)
MACHINES = TableSpec(
    "machines",
    (
        Column("machine", help="The machine's name."),
        Column("group", help="A name that stands for all machines that have it.", required=False),
        Column(
            "capacity",
            Cell.INTEGER,
            "How many jobs it holds at once.",
            required=False,
            default=1,
            positive=True,
        ),
    ),
    "Groups, and machines that hold several jobs. One that is not listed holds one.",
    required=False,
    key=("machine",),
)
OPERATORS = TableSpec(
    "operators",
    (
        Column("operator", help="The person's name."),
        Column("skill", help="A name that stands for all people who have it.", required=False),
    ),
    "The people, with a row for each of their skills.",
    required=False,
    key=("operator", "skill"),
)
LINKS = TableSpec(
    "links",
    (
        Column("job", help="The job that waits, such as an assembly."),
        Column("step", Cell.INTEGER, "The step that waits; its first if empty.", required=False),
        Column("after_job", help="The job that it waits for."),
        Column("after_step", Cell.INTEGER, "The step waited for; all if empty.", required=False),
    ),
    "Steps that wait for another job.",
    required=False,
    key=("job", "step", "after_job", "after_step"),
)
SETUPS = TableSpec(
    "setups",
    (
        Column("machine", help="A machine or a group; empty for any.", required=False),
        Column("from", help="The family before, or *; empty for a first job.", blank=True),
        Column("to", help="The family after, or * for any other."),
        Column("duration", Cell.DURATION, "How long the machine is occupied."),
    ),
    "Changeovers between families. Missing pairs take no time.",
    required=False,
    key=("machine", "from", "to"),
)
TOOLS = TableSpec(
    "tools",
    (
        Column("tool", help="The tool's name."),
        Column("copies", Cell.INTEGER, "How many operations can use it at once.", positive=True),
    ),
    "A tool that is not listed has one copy.",
    required=False,
    key=("tool",),
)
DOWNTIME = TableSpec(
    "downtime",
    (
        Column(
            "resource",
            help="A machine, group, person, skill or tool (all its copies); empty for a holiday.",
            required=False,
        ),
        Column("start", Cell.TIME, "When it stops.", minimum=None),
        Column("end", Cell.TIME, "When it is back.", minimum=None),
    ),
    "Planned stops and absences, in which nothing runs.",
    required=False,
    ordered=("start", "end"),
)
PLAN = TableSpec(
    "plan",
    (
        JOB,
        STEP,
        Column("machine", help="Where it runs; empty for outside work.", blank=True),
        Column("start", Cell.TIME, "When processing starts.", required=False, minimum=None),
        Column("end", Cell.TIME, "When processing ends.", required=False, minimum=None),
    ),
    "A row for each operation. Rows without times run in the order listed.",
    key=("job", "step"),
)
PLAN_EXTRAS = (
    Column("operator", help="Who does it. One is chosen if it is empty.", required=False),
    Column("operation", help="Which of a step's parallel operations it is.", required=False),
    Column("rule", help="The floor follows this rule instead.", required=False),
)

SCHEMA = Schema(
    kind="jobshop",
    about="Schedule jobs on machines, with people, setups, tools, shifts and assemblies.",
    tables=(
        OPERATIONS,
        JOBS,
        ROUTINGS,
        MACHINES,
        OPERATORS,
        LINKS,
        SETUPS,
        TOOLS,
        SHIFTS,
        DOWNTIME,
    ),
    settings=ShopSettings,
    plan=PLAN,
    activities=ACTIVITIES,
    check=check,
    examples=(
        Example(
            "press-line",
            "Synthetic: 60 jobs are pressed, welded and painted, with dies, setups and downtime.",
            press_line,
        ),
        Example(
            "machine-shop",
            "Synthetic: nine people on shifts make parts, and assemble gearboxes and pump skids.",
            machine_shop,
        ),
    ),
    weights={"setup_minutes": 0.0},
    starts_at=("jobs.release",),
    span=("start", "end"),
    plan_extras=PLAN_EXTRAS,
    plan_keys=_plan_keys,
    foreign=read_foreign,
)
