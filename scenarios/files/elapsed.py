"""Turns parsed times into minutes from a clock's start."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from scenarios.clock import Clock
from scenarios.faults import quoted
from scenarios.files.cells import check_range
from scenarios.files.colons import PADDED
from scenarios.files.draft import Draft
from scenarios.files.limits import HORIZON_MINUTES
from scenarios.files.midnight import following
from scenarios.files.moments import DAY, FORM_NAMES, Moment, parse_moment, seconds_of
from scenarios.files.numbers import CellError
from scenarios.files.units import CLOCK_UNIT
from scenarios.tables import Cell, Column

NOW = Column("now", Cell.TIME)


@dataclass(frozen=True)
class Elapsed:
    """A clock time before the start means the next day, if that is within `night` seconds."""

    clock: Clock
    night: float

    @cached_property
    def start(self) -> Moment:
        return Moment(self.clock.form, seconds_of(self.clock.origin))

    def of_text(self, text: str, date_order: str | None) -> float:
        if not text:
            raise CellError("The time is empty.")
        is_clock = self.clock.form != "minutes" and PADDED.fullmatch(text)
        moment = parse_moment(text, ".", date_order, CLOCK_UNIT if is_clock else None)
        return self._checked(moment, text, NOW, None)

    def convert(self, draft: Draft) -> None:
        """Each of a row's ordered times follows the one before it, past midnight if need be."""
        columns = {column.name: column for column in draft.of_type(Cell.TIME)}
        earlier: list[float | None] = [None] * draft.size
        for name in [name for name in draft.spec.ordered if name in columns]:
            self._convert_column(draft, columns.pop(name), earlier)
            pairs = zip(draft.values[name], earlier, strict=True)
            earlier = [before if value is None else value for value, before in pairs]
        for column in columns.values():
            own = Elapsed(self.clock, 0) if column.is_past else self
            own._convert_column(draft, column, [None] * draft.size)

    def _convert_column(self, draft: Draft, column: Column, after: Sequence[float | None]) -> None:
        values, texts = draft.values[column.name], draft.texts[column.name]
        errors: dict[int, tuple[str, str]] = {}
        done: dict[tuple[str, float | None], float] = {}
        early = []
        for index, moment in enumerate(values):
            if moment is None:
                continue
            text, before = key = texts[index], after[index] if moment.form == "clock" else None
            try:
                if key not in done:
                    done[key] = self._checked(moment, text, column, before)
                    early += [index] if moment.form == "clock" and done[key] < 0 else []
                values[index] = done[key]
            except CellError as error:
                values[index], errors[index] = None, (error.message, error.mend)
        draft.report(errors, column.name, errors.__getitem__)
        if self.night:
            draft.report(early, column.name, lambda i: self._early(texts[i], values[i]), True)

    def _checked(self, moment: Moment, text: str, column: Column, after: float | None) -> float:
        minutes = self._minutes(moment, text, after)
        if self.clock.form != "minutes" and minutes < 0 and column.minimum is not None:
            raise CellError(*self._early(text, minutes))
        if moment.form == "date" and abs(minutes) > HORIZON_MINUTES:
            message = f"{quoted(text)} is over ten years from the start, {self.clock.write(0)}."
            raise CellError(message, "Correct the year, here or in the earliest date.")
        check_range(minutes, text, column)
        # Clock times and dates are written to the second.
        return minutes + 0.0 if self.clock.form == "minutes" else round(minutes * 60) / 60

    def _minutes(self, moment: Moment, text: str, after: float | None) -> float:
        form = self.clock.form
        if moment.form == "minutes":
            return moment.value
        if form == "minutes" or (moment.form, form) == ("date", "clock"):
            message = f"{quoted(text)} is {FORM_NAMES[moment.form]}, but the scenario has none."
            mend = f"Write {FORM_NAMES[form]}, or set start to {FORM_NAMES[moment.form]}."
            raise CellError(message, mend)
        if moment.form == "date":
            return (moment.value - self.start.value) / 60
        origin = self.start.value % DAY if form == "date" else self.start.value
        seconds = following(moment.value, origin, self.night)
        if after is not None and seconds < (before := origin + round(after * 60)):
            seconds = max(seconds, following(moment.value, before))
        return (seconds - origin) / 60

    def _early(self, text: str, minutes: float) -> tuple[str, str]:
        mend = "Set start to an earlier time."
        if self.clock.form == "clock" and minutes > -1440:
            mend = (
                f"For the next day write {self.clock.write(minutes + 1440)}; or set start earlier."
            )
        return f"{quoted(text)} is before the start, {self.clock.write(0)}.", mend
