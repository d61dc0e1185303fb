"""Numbers and lists of names in sentences."""

from collections.abc import Iterable

MOST_NAMES = 6


def amount(value: float) -> str:
    if 0 < abs(value) < 0.1:
        return f"{value:.2g}"
    return f"{value:,.2f}".rstrip("0").rstrip(".")


def listing(names: Iterable[str]) -> str:
    """As "A, B and C". A long list ends in "and 7 more"."""
    shown = list(names)
    if len(shown) > MOST_NAMES:
        shown = [*shown[: MOST_NAMES - 1], f"{len(shown) - MOST_NAMES + 1:,} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
