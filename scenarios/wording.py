"""Numbers and names as they stand in sentences and lists."""

import re
from collections.abc import Iterable

MAX_NAMES = 6


def amount(value: float) -> str:
    """A number with thousands separators and up to two decimals; two digits if it is below 0.1."""
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def minutes(value: float) -> str:
    """As "1 minute" or "2.5 minutes"."""
    text = amount(value)
    return f"{text} minute{'' if text == '1' else 's'}"


def listing(names: Iterable[str]) -> str:
    """As "A, B and C". A long list ends in "and 7 more"."""
    shown = list(names)
    if len(shown) > MAX_NAMES:
        shown = [*shown[: MAX_NAMES - 1], f"{len(shown) - MAX_NAMES + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts M2 before M10."""
    return re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), name.casefold()), name
