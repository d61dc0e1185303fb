"""Linear and integer programs in HiGHS, under a search's time limit and stop flag."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Program:
    """Minimise cost @ x, with low <= matrix @ x <= high and 0 <= x <= upper."""

    cost: NDArray[np.float64]
    matrix: Any  # a SciPy sparse array
    low: ArrayLike
    high: ArrayLike
    upper: ArrayLike = 1.0
    integer: ArrayLike = True


@dataclass(frozen=True)
class Answer:
    x: NDArray[np.float64] | None  # None when no solution was found
    value: float
    bound: float  # inf when the program is proven infeasible
    optimal: bool
    duals: NDArray[np.float64] | None = None  # by row, for a solved linear program


def solve(
    program: Program,
    seconds: float = math.inf,
    start: NDArray[np.float64] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Any,
) -> Answer:
    """Solve on one thread, without the GIL. `options` are HiGHS's own, such as `mip_max_nodes`."""
    highs: Any = highspy.Highs()
    defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
    for name, value in (defaults | {"time_limit": max(seconds, 1e-3)} | options).items():
        highs.setOptionValue(name, value)
    highs.passModel(_model(program))
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
    if should_stop is not None:
        highs.cbMipInterrupt.subscribe(lambda call: call.interrupt(should_stop()))
    highs.run()

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Answer(None, math.inf, math.inf, False)
    optimal = status == highspy.HighsModelStatus.kOptimal
    solved = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    x = np.array(solution.col_value) if solved else None
    value = info.objective_function_value if solved else math.inf
    if np.any(program.integer):
        return Answer(x, value, info.mip_dual_bound, optimal)
    duals = np.array(solution.row_dual) if optimal else None
    return Answer(x, value, value if optimal else -math.inf, optimal, duals)


def _model(program: Program) -> Any:
    matrix = program.matrix.tocsc()
    rows, columns = matrix.shape
    model: Any = highspy.HighsLp()
    model.num_row_, model.num_col_ = rows, columns
    model.col_cost_ = np.asarray(program.cost, float)
    model.col_lower_ = np.zeros(columns)
    model.col_upper_ = np.full(columns, program.upper, float)
    model.row_lower_ = np.full(rows, program.low, float)
    model.row_upper_ = np.full(rows, program.high, float)
    model.a_matrix_.start_ = matrix.indptr
    model.a_matrix_.index_ = matrix.indices
    model.a_matrix_.value_ = matrix.data.astype(float)
    if np.any(program.integer):
        kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
        model.integrality_ = [kinds[flag] for flag in np.full(columns, program.integer).tolist()]
    return model
