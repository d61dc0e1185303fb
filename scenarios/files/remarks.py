"""Says how a file's headers were read: what is missing, in doubt, recognised or not used."""

import re
from collections.abc import Iterator

from scenarios.faults import Fault, closest, errors_in, note, quoted
from scenarios.files.matching import TIMED, Match, sample_of
from scenarios.files.moments import form_of
from scenarios.files.raw import folded
from scenarios.files.synonyms import COLUMNS
from scenarios.files.words import BRACKETS, CAMEL, HARMLESS, WORD, heading

IGNORED = "The column is ignored."
# Tables that may be a copy of plan.csv, whose further columns are results and not rules.
PLANS = ("plan", "progress", "previous")
# A header with one of these words is likely to state a rule that the plan should keep.
MATTERS = re.compile(
    r"time|date|duration|due|deadline|start|end|finish|release|opens?|closes?|wait|delay|setup"
    r"|changeover|shifts?|priority|urgent|rush|capacity|quantity|qty|operator|worker|crew|skill"
    r"|predecessors?|successors?|depends|after|before|earliest|latest|cost|penalty|max|limit"
    r"|weight|lag|direction|appointment"
)


def match_faults(match: Match) -> Iterator[Fault]:
    """What is wrong with a table as a whole."""
    raw, spec = match.raw, match.spec
    yield from raw.faults
    yield from header_faults(match)
    if errors_in(raw.faults) or raw.rows:
        return
    if spec.required and not spec.may_be_empty:
        yield Fault(raw.source, "The table has no rows.", mend="Add at least one.")
    elif raw.delimiter and not raw.headers:
        mend = "For a table without rows, keep the header."
        yield Fault(raw.source, "The file is empty.", mend=mend, warning=not spec.required)


def header_faults(match: Match) -> Iterator[Fault]:
    """Headers that are repeated, missing or in doubt."""
    source = match.raw.source
    for header in match.repeated:
        yield Fault(source, "Two columns have this header.", None, header, "Rename one of them.")
    if not match.raw.headers:
        return
    for name, headers in match.doubts.items():
        message = f"It could be {' or '.join(map(quoted, headers))}."
        mend = f"Choose, as in {_setting(match, name, headers[0])}."
        is_optional = name not in match.missing
        message += " Until you choose, none of them is used." * is_optional
        yield Fault(source, message, None, name, mend, warning=is_optional)
    for name in (name for name in match.mapped if match.spec.cells[name] in TIMED):
        remark = BRACKETS.search(match.header(name))
        if remark and name not in match.units and not HARMLESS.fullmatch(remark[1].lower()):
            message = f"{quoted(remark[1])} is no known unit, so numbers are read as minutes."
            mend = f'Set units.{name} to "seconds", "minutes", "hours" or "days".'
            yield Fault(source, message, None, match.header(name), mend, warning=True)
    for name in (name for name in match.missing if name not in match.doubts):
        likely = _likely_header(name, match.unmatched, 0.6)
        setting = _setting(match, name, likely or "your header")
        mend = f"Add it, or set {setting}. The headers are {quoted(', '.join(match.raw.headers))}."
        if likely:
            mend = f"If it is {quoted(likely)}, rename that, or set {setting}."
        yield Fault(source, "The column is missing.", None, name, mend)


def readings(match: Match) -> list[str]:
    """How each column was found that has neither its own name nor a mapping, or has a unit."""
    shown = []
    for name in match.positions:
        unit = match.units.get(name, "minutes")
        if name in match.recognised or name in match.dates or unit != "minutes":
            in_unit = "" if unit == "minutes" else f" in {unit}"
            shown.append(f"{quoted(match.header(name))} as {name}{in_unit}")
    return shown


def match_notes(match: Match) -> Iterator[Fault]:
    """The recognised headers, and each column that is not used, once."""
    source = match.raw.source
    if shown := readings(match):
        yield note(source, f"Read {', '.join(shown)}.")
    in_doubt = {header for headers in match.doubts.values() for header in headers}
    unused = [header for header in dict.fromkeys(match.unmatched) if header not in in_doubt]
    absent = [
        c.name for c in match.spec.columns if not c.required and c.name not in match.positions
    ]
    # `operator` is a word of its own, and no slip for `operation`.
    unknown = [header for header in unused if folded(header) not in COLUMNS]
    near = {_likely_header(name, unknown, 0.8): name for name in reversed(absent)}
    others = []
    for header in unused:
        ignore = f'set ignore = ["{header}"]'
        if header in near:
            setting = _setting(match, near[header], header)
            mend = f"If it means {near[header]}, rename it, or set {setting}."
        elif match.spec.name not in PLANS and _may_matter(match, header):
            mend = f"The plan takes no account of it. If that is right, {ignore}."
        else:
            others.append(quoted(header))
            continue
        yield Fault(source, IGNORED, None, header, mend, warning=True)
    is_our_plan = match.spec.name in PLANS and set(absent) <= {"pinned"} and not match.recognised
    if others and not is_our_plan:
        which = "These columns are" if others[1:] else "This column is"
        yield note(source, f"{which} not used: {', '.join(others)}.")
    for at, header in enumerate(match.raw.headers):
        if not header and any(row[at].strip() for row in match.raw.rows):
            yield note(source, f"Column {at + 1} has no header, so it is not used.")


def _may_matter(match: Match, header: str) -> bool:
    """Whether a column has values, and holds times or is named like a rule."""
    at = match.raw.headers.index(header)
    if not any(row[at].strip() for row in match.raw.rows):
        return False
    words = WORD.findall(CAMEL.sub(" ", header).casefold())
    if heading(header).unit or any(map(MATTERS.fullmatch, words)):
        return True
    cells = sample_of(match.raw, at)
    return 2 * sum(form_of(cell) in ("clock", "date") for cell in cells) > len(cells)


def _setting(match: Match, column: str, header: str) -> str:
    return f'columns.{match.spec.name}.{column} = "{header}"'


def _likely_header(name: str, headers: list[str], cutoff: float) -> str | None:
    longer = (
        header for header in headers if len(name) > 2 and folded(header).startswith(folded(name))
    )
    return closest(name, headers, cutoff) or next(longer, None)
