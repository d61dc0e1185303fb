"""Stretches of time."""

from collections.abc import Iterable

Window = tuple[float, float]  # from its start up to, but not including, its end


def merged(windows: Iterable[Window]) -> tuple[Window, ...]:
    """In order, apart from each other, and none of them empty."""
    joined: list[Window] = []
    for start, end in sorted(windows):
        if joined and start <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        elif end > start:
            joined.append((start, end))
    return tuple(joined)
