import networkx as nx
import numpy as np
import pytest

from optimizer.compiled.meter import new_meter
from optimizer.delivery.paper.flows import best_intervals, new_flow_network
from scenarios.delivery.generator import paper_instance
from tests.delivery.helpers import best_by_enumeration, nominal_plan, odd_orders, order, scenario_of

POINTS = 30


def flow_value(graph, source, sink, machines):
    graph.add_edge(source, sink)
    graph.nodes[source]["demand"], graph.nodes[sink]["demand"] = -machines, machines
    return -nx.min_cost_flow_cost(graph)


def vehicle_graph_value(spans, values, machines):
    """The paper's G: two nodes an order, and an arc to each order that can follow it."""
    graph = nx.DiGraph()
    for one, (_, end) in enumerate(spans):
        graph.add_edge(("leave", one), ("back", one), capacity=1, weight=-values[one])
        graph.add_edges_from([("s", ("leave", one)), (("back", one), "e")], capacity=1)
        later = (other for other, (start, _) in enumerate(spans) if start >= end)
        graph.add_edges_from(((("back", one), ("leave", other)) for other in later), capacity=1)
    return flow_value(graph, "s", "e", machines)


def plant_graph_value(spans, values, machines):
    """The paper's G': a node a start, and an arc from each order to the first that can follow."""
    times = sorted({start for start, _ in spans} | {POINTS + 1})
    graph = nx.path_graph(times, nx.MultiDiGraph)
    for (start, end), value in zip(spans, values, strict=True):
        graph.add_edge(start, min(t for t in times if t >= end), capacity=1, weight=-value)
    return flow_value(graph, times[0], times[-1], machines)


@pytest.mark.parametrize("seed", range(30))
def test_the_compiled_flow_agrees_with_networkx_on_both_graphs(seed):
    rng = np.random.default_rng(seed)
    starts, machines = rng.integers(0, POINTS - 10, 25), int(rng.integers(1, 6))
    spans = np.column_stack([starts, starts + rng.integers(1, 11, 25)]).astype(np.int32)
    values, is_on, due = rng.integers(1, 100, 25), np.zeros(25, bool), np.zeros(POINTS, np.int32)
    due[10:15] = taken = seed % 2
    network = new_flow_network(25, POINTS)
    assert best_intervals(network, spans, values * 1.0, due, machines, is_on, new_meter())

    use = sum((np.arange(POINTS) >= a) & (np.arange(POINTS) < b) for a, b in spans[is_on])
    assert (use + due).max() <= machines
    fixed = 10_000 * taken
    arguments = [*spans.tolist(), (10, 15)], [*values.tolist(), fixed], machines
    assert values[is_on].sum() + fixed == vehicle_graph_value(*arguments)
    assert values[is_on].sum() + fixed == plant_graph_value(*arguments)


@pytest.mark.parametrize("method", ["auto", "ga", "tabu", "exact"])
@pytest.mark.parametrize(
    ("mixers", "vehicles", "profit"), [(1, 1, 32), (1, 2, 53), (2, 2, 54), (2, 3, 64)]
)
def test_table_1(method, mixers, vehicles, profit):
    fleet = {"plant_capacity": mixers, "vehicles": vehicles}
    result = nominal_plan(
        "garcia-5", 20_000 if method == "auto" else 1000, method=method, settings=fleet
    )
    assert result.feasible
    assert result.nominal["profit"] == profit
    assert result.summary["optimal"] == (method in ("auto", "exact"))


def test_the_ga_lets_vehicles_pick_again_without_what_the_plant_refused():
    rows = [
        order("A", 10, 0, 5, 0, (10, 10, 10), 50),
        order("B", 10, 0, 5, 0, (15, 15, 15), 40),  # clashes with A in the mixer
        order("C", 2, 0, 5, 0, (16, 16, 16), 30),  # clashes with B on the vehicle
        order("D", 1, 0, 30, 0, (1, 1, 1), 1),  # spoils first come, first served
    ]
    result = nominal_plan(scenario_of(rows), 1, method="ga")
    assert [row["order"] for row in result.rows("plan")] == ["A", "C"]


@pytest.mark.parametrize("seed", range(12))
def test_the_graph_of_states_finds_the_enumerated_optimum(seed):
    rows, mixers, vehicles = odd_orders(seed), 1 + seed % 2, 1 + seed % 3
    result = nominal_plan(scenario_of(rows, mixers, vehicles), method="exact")
    assert result.summary["optimal"]
    assert result.nominal["profit"] == best_by_enumeration(rows, mixers, vehicles)


def test_an_unfinished_graph_claims_nothing():
    result = nominal_plan(paper_instance(40, 2, 3), 1500, method="exact")
    assert result.feasible
    assert (result.summary["optimal"], result.summary["bound"]) == (False, None)


@pytest.mark.parametrize("method", ["ga", "tabu"])
def test_the_heuristics_come_close_on_the_papers_instances(method):
    instances = [paper_instance(20, 2, 3, seed) for seed in range(4)]
    best = sum(nominal_plan(one).nominal["profit"] for one in instances)
    found = [nominal_plan(one, 2000, method=method) for one in instances]
    assert all(result.feasible for result in found)
    assert 0.97 * best <= sum(result.nominal["profit"] for result in found) <= best
