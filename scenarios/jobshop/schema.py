"""The job shop's tables."""

from scenarios.jobshop.activities import ACTIVITIES
from scenarios.jobshop.checks import check
from scenarios.jobshop.foreign import read_foreign
from scenarios.jobshop.generator import press_line
from scenarios.jobshop.settings import ShopSettings
from scenarios.scenario import Example, Schema
from scenarios.tables import Cell, Column, TableSpec

JOB = Column("job", help="The job's name.")
STEP = Column("step", Cell.INTEGER, "A job's steps run in rising order.")

OPERATIONS = TableSpec(
    "operations",
    (
        JOB,
        STEP,
        Column("machine", help="A machine that can do the step."),
        Column("duration", Cell.DURATION, "Processing time on this machine."),
        Column("family", help="Decides the setups before and after it.", required=False),
        Column("tool", help="A tool that is held while it runs.", required=False),
    ),
    "The steps of each job. Rows with the same job and step are alternatives.",
    key=("job", "step", "machine"),
)
JOBS = TableSpec(
    "jobs",
    (
        JOB,
        Column("release", Cell.TIME, "Its first step starts no sooner.", False, default=0.0),
        Column("due", Cell.TIME, "When its last step should end.", False, minimum=None),
        Column("weight", Cell.NUMBER, "What a minute late or early costs.", False, default=1.0),
    ),
    "Releases, due dates and weights.",
    required=False,
    key=("job",),
)
SETUPS = TableSpec(
    "setups",
    (
        Column(
            "machine", help="Empty for any machine.", required=False, refers=("operations.machine",)
        ),
        Column("from", help="The family before; empty for a machine's first job.", blank=True),
        Column("to", help="The family after."),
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
            help="A machine, or a tool with all its copies.",
            refers=("operations.machine", "operations.tool", "tools.tool"),
        ),
        Column("start", Cell.TIME, "When it stops.", minimum=None),
        Column("end", Cell.TIME, "When it is back.", minimum=None),
    ),
    "Planned stops, in which nothing runs.",
    required=False,
    ordered=("start", "end"),
)
PLAN = TableSpec(
    "plan",
    (
        JOB,
        STEP,
        Column("machine", help="Where it runs."),
        Column("start", Cell.TIME, "When processing starts.", required=False, minimum=None),
        Column("end", Cell.TIME, "When processing ends.", required=False, minimum=None),
    ),
    "A row for each operation. Rows without times run in the order listed.",
    key=("job", "step"),
)

SCHEMA = Schema(
    kind="jobshop",
    about="Schedule jobs on machines, with setups, tools and downtime.",
    tables=(OPERATIONS, JOBS, SETUPS, TOOLS, DOWNTIME),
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
    ),
    weights={"setup_minutes": 0.0},
    starts_at=("jobs.release",),
    span=("start", "end"),
    foreign=read_foreign,
)
