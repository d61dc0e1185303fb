"""One run of the twin as an animation: a tile for each resource, above the curves of the day."""

from __future__ import annotations

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from scenarios.clock import Clock
from scenarios.wording import natural
from twin.parts.stock import STOCK
from twin.world import Event
from twinloop.charts.style import BLUE, GREEN, GREY, ORANGE, RED, SKY, plain, time_figure, times

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

FRAMES, CURVE_POINTS = 97, 385
COLUMNS, MAX_TILES, TILE_LETTERS = 10, 200, 20
TILE_PIXELS, CURVE_PIXELS, GAP_PIXELS = 50, 120, 30
FRAME_MILLISECONDS = 350
IDLE, WORKING, MOVING, WAITING, DOWN = "Idle", "Working", "On the road", "Waiting", "Down"
COLOURS = {IDLE: "#C8C8C8", WORKING: BLUE, MOVING: SKY, WAITING: ORANGE, DOWN: RED}
# The log has no fixed list of activities, so a state is told by the words of one.
WORDS = {
    DOWN: ("breakdown", "stopped", "downtime"),
    WAITING: ("wait", "queue", "idle", "starv", "dry", "delay"),
    MOVING: ("driv", "travel", "return", "transit"),
}


class Occupation(NamedTuple):
    """What a resource is doing. A pool, such as the forklifts, can do it several times at once."""

    event: Event
    at_once: int = 1


def state_of(occupation: Occupation | None) -> str:
    """The state that colours a resource's tile, from the words in its activity's name."""
    if occupation is None:
        return IDLE
    activity = occupation.event.activity
    return next((s for s, words in WORDS.items() if any(w in activity for w in words)), WORKING)


def occupations(
    log: Sequence[Event], moments: Sequence[float]
) -> dict[str, list[Occupation | None]]:
    """What each resource is doing at each of the rising `moments`."""
    found: dict[str, list[Occupation | None]] = {}
    for event in log:
        if event.end <= event.start or not event.resource:
            continue
        own = found.get(event.resource) or found.setdefault(event.resource, [None] * len(moments))
        for at in range(bisect_left(moments, event.start), bisect_left(moments, event.end)):
            other = own[at]
            if other is not None and other.event.activity == event.activity:
                own[at] = Occupation(other.event, other.at_once + 1)
            elif other is None or _rank(event) < _rank(other.event):
                own[at] = Occupation(event)
    return found


def stock_levels(log: Sequence[Event], moments: Sequence[float]) -> list[float]:
    """The units in stock at each moment; none for a log with no stock."""
    changes = sorted((event.start, event.quantity) for event in log if event.resource == STOCK)
    if not changes:
        return []
    levels = np.concatenate([[0.0], np.cumsum([quantity for _, quantity in changes])])
    found: list[float] = levels[np.searchsorted([t for t, _ in changes], moments, "right")].tolist()
    return found


def replay_figure(log: Sequence[Event], clock: Clock, window: tuple[float, float]) -> Figure:
    """The animation of an event log over the span `window`, in minutes."""
    fine = np.linspace(*window, CURVE_POINTS).tolist()
    states, stock = occupations(log, fine), stock_levels(log, fine)
    tile_rows = _tile_rows(sorted(states, key=natural)[:MAX_TILES])
    figure = _frame_of_panels(clock, len(tile_rows), has_stock=bool(stock))
    shown = range(0, CURVE_POINTS, (CURVE_POINTS - 1) // (FRAMES - 1))
    frames: list[dict[str, Any]] = [
        {
            "name": str(at),
            "traces": [0, 1],
            "data": [_tiles(tile_rows, states, at), _cursor(clock, fine[at])],
        }
        for at in shown
    ]
    _add_first_frame(figure, *frames[0]["data"])
    _add_curves(figure, times(clock, fine), states, stock)
    if len(states) > MAX_TILES:
        note = f"The tiles show the first {MAX_TILES} of {len(states):,} resources."
        figure.update_layout(title={"text": note, "x": 0, "font": {"size": 12}})
    figure.frames = frames
    _add_controls(figure, {str(at): clock.show(fine[at]) for at in shown})
    return figure


def _rank(event: Event) -> tuple[bool, float]:
    """Of events that overlap, work shows before a queue, and a part before the whole."""
    return "queue" in event.activity, event.end - event.start


def _tile_rows(names: list[str]) -> list[list[str]]:
    """Rows of tiles. A large family of names, such as the docks, has rows of its own."""
    blocks: list[list[str]] = [[]]
    for _, members in groupby(names, key=lambda name: natural(name)[0]):
        family = list(members)
        if len(family) > COLUMNS // 2:
            blocks.append(family)
        else:
            blocks[0] += family
    rows = [block[at : at + COLUMNS] for block in blocks for at in range(0, len(block), COLUMNS)]
    width = max(map(len, rows), default=1)
    return [row + [""] * (width - len(row)) for row in rows] or [[""]]


def _tiles(
    tile_rows: list[list[str]], states: dict[str, list[Occupation | None]], at: int
) -> dict[str, Any]:
    order = list(COLOURS)
    return {
        "type": "heatmap",
        "z": [
            [order.index(state_of(states[n][at])) if n else None for n in row] for row in tile_rows
        ],
        "text": [[_caption(n, states[n][at]) if n else "" for n in row] for row in tile_rows],
    }


def _caption(name: str, occupation: Occupation | None) -> str:
    lines = [name]
    if occupation is not None:
        event = occupation.event
        whom = (
            f"{occupation.at_once} at once"
            if occupation.at_once > 1
            else event.subject or event.item
        )
        lines += [event.activity.replace("_", " "), whom]
    cut = (t if len(t) <= TILE_LETTERS else t[: TILE_LETTERS - 1] + "…" for t in lines if t)
    return f"<b>{plain(next(cut))}</b><br>" + "<br>".join(map(plain, cut))


def _cursor(clock: Clock, minute: float) -> dict[str, Any]:
    return {"type": "scatter", "x": times(clock, [minute, minute])}


def _frame_of_panels(clock: Clock, rows: int, has_stock: bool) -> Figure:
    """From the top: tiles, resources by state, and stock. The cursor spans the last two."""
    curves = (1 + has_stock) * (CURVE_PIXELS + GAP_PIXELS)
    inner = rows * TILE_PIXELS + curves
    figure = time_figure(clock, "Resources", inner + 190)
    top = (curves - GAP_PIXELS) / inner
    bare = {"visible": False, "fixedrange": True}
    figure.update_layout(
        xaxis={"anchor": "y3" if has_stock else "y", "fixedrange": True},
        yaxis={"domain": [max(0.0, top - CURVE_PIXELS / inner), top], "fixedrange": True},
        xaxis2={**bare, "anchor": "y2"},
        yaxis2={**bare, "domain": [curves / inner, 1], "anchor": "x2", "autorange": "reversed"},
        yaxis4={**bare, "domain": [0, top], "range": [0, 1]},
        margin={"t": 120, "b": 70, "l": 70},
    )
    if has_stock:
        stock = {"domain": [0, CURVE_PIXELS / inner], "rangemode": "tozero"}
        figure.update_layout(yaxis3=figure.layout.yaxis.to_plotly_json() | stock)
        figure.update_layout(yaxis3_title_text="Stock (units)")
    return figure


def _add_first_frame(figure: Figure, tiles: dict[str, Any], cursor: dict[str, Any]) -> None:
    steps = len(COLOURS)
    scale = [[(i + end) / steps, c] for i, c in enumerate(COLOURS.values()) for end in (0, 1)]
    look = {"colorscale": scale, "zmin": -0.5, "zmax": steps - 0.5, "showscale": False}
    words = {"texttemplate": "%{text}", "textfont": {"size": 10}, "hoverinfo": "text"}
    figure.add_trace(tiles | look | words | {"xgap": 3, "ygap": 3, "xaxis": "x2", "yaxis": "y2"})
    line = {"mode": "lines", "line": {"color": GREY, "width": 2}, "hoverinfo": "skip"}
    figure.add_trace(cursor | line | {"y": [0, 1], "yaxis": "y4", "showlegend": False})


def _add_curves(
    figure: Figure, x: list[Any], states: dict[str, list[Occupation | None]], stock: list[float]
) -> None:
    counts = [Counter(map(state_of, moment)) for moment in zip(*states.values(), strict=True)]
    for state in (WORKING, MOVING, WAITING, DOWN, IDLE):
        if any(y := [count[state] for count in counts]):
            look = {"line": {"width": 0, "shape": "hv"}, "fillcolor": COLOURS[state]}
            figure.add_scatter(x=x, y=y, name=state, mode="lines", stackgroup="states", **look)
    if stock:
        figure.add_scatter(x=x, y=stock, name="Stock", yaxis="y3", line={"color": GREEN})
    figure.update_layout(legend={"traceorder": "normal"}, xaxis_range=[x[0], x[-1]])


def _add_controls(figure: Figure, labels: dict[str, str]) -> None:
    def animation(frames: list[str | None] | None, milliseconds: int) -> dict[str, Any]:
        timing = {
            "frame": {"duration": milliseconds, "redraw": True},
            "transition": {"duration": 0},
        }
        return {
            "method": "animate",
            "args": [frames, timing | {"mode": "immediate", "fromcurrent": True}],
        }

    above = {"y": 1, "yanchor": "bottom", "xanchor": "left", "x": 0}
    buttons = [
        {"label": "Play", **animation(None, FRAME_MILLISECONDS)},
        {"label": "Pause", **animation([None], 0)},
    ]
    look = {"bgcolor": "#F0F0F0", "font": {"color": "black"}, "showactive": False}
    figure.update_layout(
        updatemenus=[
            {"type": "buttons", "direction": "right", "buttons": buttons, "pad": {"b": 42}}
            | above
            | look
        ],
        sliders=[
            above
            | {"pad": {"l": 140, "b": 12}, "ticklen": 0, "minorticklen": 0, "bgcolor": BLUE}
            | {
                "font": {"color": "rgba(0,0,0,0)"},
                "currentvalue": {"font": {"size": 15, "color": GREY}},
            }
            | {"steps": [{"label": text, **animation([name], 0)} for name, text in labels.items()]}
        ],
    )
