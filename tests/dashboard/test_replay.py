import pytest

import twinloop
from scenarios.clock import Clock
from tests.dashboard.helpers import QUICK
from twin.world import Event
from twinloop.charts import replay
from twinloop.runs.replay import replay as day_of

LOG = [
    Event(0, 0, "opening_stock", "stock", quantity=10),
    Event(0, 30, "docked", "<b>D1", "007"),
    Event(5, 10, "waiting_for_product", "<b>D1", "007"),
    Event(10, 20, "loading", "<b>D1", "007"),
    Event(10, 10, "picked", "stock", quantity=-4),
    Event(0, 12, "putaway", "forklifts"),
    Event(8, 20, "putaway", "forklifts"),
    Event(20, 40, "breakdown", "L1"),
]
MOMENTS = [0, 7, 10, 25, 35]


def test_each_resource_shows_its_innermost_activity():
    found = replay.occupations(LOG, MOMENTS)
    states = {name: [replay.state_of(doing) for doing in own] for name, own in found.items()}
    assert states == {
        "<b>D1": ["Working", "Waiting", "Working", "Working", "Idle"],
        "forklifts": ["Working", "Working", "Working", "Idle", "Idle"],
        "L1": ["Idle", "Idle", "Idle", "Down", "Down"],
    }
    assert found["<b>D1"][2].event.activity == "loading"
    assert [doing.at_once for doing in found["forklifts"][:3]] == [1, 1, 2]


def test_stock_follows_its_changes():
    assert replay.stock_levels(LOG, MOMENTS) == [10, 10, 6, 6, 6]


def test_the_animation_runs_over_the_window_and_keeps_names_as_text():
    figure = replay.replay_figure(LOG, Clock(), (0, 40))
    assert [frame.data[1].x[0] for frame in (figure.frames[0], figure.frames[-1])] == [0, 40]
    assert "&lt;b&gt;D1" in figure.data[0].text[0][0]


def test_an_empty_day_has_a_picture_too():
    assert len(replay.replay_figure([], Clock(), (0, 1)).frames) == replay.FRAMES


@pytest.mark.slow
def test_a_replayed_day_ends_when_the_validation_said():
    run = twinloop.plan("depot", **QUICK)
    for row in run.rows("replications"):
        log = day_of(run, row["replication"], row["plan"])
        docks = replay.occupations(log, [row["makespan"] - 0.01, row["makespan"] + 0.01])
        busy = [
            own
            for name, own in docks.items()
            if any(name == d["dock"] for d in run.scenario.rows("docks"))
        ]
        assert any(own[0] for own in busy) and not any(own[1] for own in busy)
