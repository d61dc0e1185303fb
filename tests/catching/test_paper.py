import numpy as np
import pytest

from optimizer.catching.coarse import CatchingCoarse
from optimizer.catching.paper import builder, operators
from optimizer.catching.paper.assign import Variant, assign
from optimizer.catching.paper.two_stage import new_layout, new_population
from optimizer.catching.rotas import copied
from optimizer.compiled.meter import new_meter
from scenarios.catching.generator import generate_day
from tests.catching.helpers import broken, search, small


def tasks(letter, modules):
    sizes = []
    while (left := modules - sum(sizes)) > 0:
        size = builder.task_size.py_func("ABCDEFGHIJ".index(letter), len(sizes), modules, 22)
        sizes.append(min(size, left))
    return sizes


@pytest.mark.parametrize(
    ("letter", "modules", "sizes"),
    [
        ("A", 100, [100]),
        ("B", 66, [10, 12, 22, 22]),
        ("C", 110, [44, 44, 22]),
        ("D", 132, [66, 22, 22, 22]),
        ("E", 154, [66, 66, 22]),
        ("F", 132, [88, 22, 22]),
        ("G", 198, [88, 88, 22]),
        ("H", 154, [110, 22, 22]),
        ("I", 110, [56, 54]),
        ("J", 110, [66, 44]),
    ],
)
def test_the_splits_of_table_2(letter, modules, sizes):
    assert tasks(letter, modules) == sizes


def test_pmx_on_goldbergs_example():
    child = np.array([9, 8, 4, 5, 6, 7, 1, 3, 2, 10])
    operators.pmx.py_func(child, np.array([8, 7, 1, 2, 3, 10, 9, 5, 4, 6]), 3, 6)
    assert child.tolist() == [9, 8, 4, 2, 3, 10, 1, 6, 5, 7]


def assigned(scenario, evaluations):
    model = CatchingCoarse(scenario).model
    layout = new_layout(model)
    population, rota = new_population(layout, 20), copied(layout.kept)
    spaces = (population, rota, layout.opens.copy(), copied(rota))
    budget = (evaluations, 1.0, np.random.default_rng(0), new_meter())
    return assign(model.day, layout, Variant(20, breeds=True), *spaces, *budget), population


@pytest.mark.parametrize(
    ("changes", "penalty"),
    [
        ({}, 1),
        ({"farms": {"B": {"side": "south"}}}, 1 + 3),
        ({"squads": {"Q1": {"max_modules": 65}}}, 1 + 10),
        ({"squads": {"Q1": {"min_modules": 67}}}, 1 + 10),
        ({"settings": {"min_modules_per_visit": 23}}, 1 + 10),
    ],
)
def test_the_penalties_of_table_1_with_one_squad(changes, penalty):
    squads = {"Q2": {"earliest_start": 1, "latest_start": 2}} | changes.get("squads", {})
    assert assigned(small(**changes | {"squads": squads}), 100)[0] == penalty


def test_repair_leaves_no_split_that_does_not_suit_its_order():
    """No order of 44 modules or fewer can be split by D to J."""
    _, population = assigned(small(), 300)
    assert population.genes[:, builder.SPLIT].max() <= builder.TWOS


def test_the_two_stages_solve_an_easy_day_and_count_their_heuristics():
    scenario = generate_day(1)
    _, found = search(scenario, 30_000, "two-stage")
    assert not broken(scenario, found.plans[0])
    for word, letters in (("split", "ABCDEFGHIJ"), ("assign", "ABCDEFG")):
        assert sum(found.counts[f"{word} {letter}"] for letter in letters) == 6


def test_a_fixed_split_uses_single_loads_only():
    assert search(generate_day(1), 2_000, "fixed-split")[1].counts["split B"] == 6
