"""The names of a shop's people: single ones, skills, and lists in one cell."""

from collections import defaultdict

from scenarios.jobshop.machines import is_list, parts_of
from scenarios.jobshop.routes import step_cells
from scenarios.scenario import Scenario


class PeopleNames:
    """Says which people a cell stands for. Without the table `operators`, any name is a person."""

    def __init__(self, scenario: Scenario) -> None:
        rows, cells = scenario.rows("operators"), step_cells(scenario, "operator")
        self.listed = dict.fromkeys(row["operator"] for row in rows)
        having: dict[str, dict[str, None]] = defaultdict(dict)
        for row in rows:
            for skill in parts_of(row["skill"] or ""):
                having[skill][row["operator"]] = None
        self.skills = {skill: tuple(people) for skill, people in having.items()}
        # A plan names one person in each row, so its names are never lists.
        planned = (r.get("operator") for t in ("previous", "progress") for r in scenario.rows(t))
        known = {*self.listed, *self.skills, *filter(None, planned)}
        # First names and surnames repeat, so only a name that stands alone shows a list.
        known |= {cell for cell in cells if len(parts_of(cell)) < 2}
        self._whole = known | {cell for cell in cells if not is_list(cell, known.__contains__)}
        self._members: dict[str | None, tuple[str, ...]] = {None: ()}
        named = (person for cell in cells for person in self.members(cell))
        self.people = list(dict.fromkeys([*self.listed, *named]))

    def names_in(self, cell: str) -> list[str]:
        """The people and skills that a cell names."""
        return [cell] if cell in self._whole else parts_of(cell) or [cell]

    def members(self, cell: str | None) -> tuple[str, ...]:
        """The people that a cell names. Every row with that cell shares the one tuple."""
        if cell not in self._members:
            names = self.names_in(cell or "")
            found = (person for name in names for person in self.skills.get(name, (name,)))
            self._members[cell] = tuple(dict.fromkeys(found))
        return self._members[cell]
