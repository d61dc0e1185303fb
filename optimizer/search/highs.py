"""Linear and integer programs in the solver HiGHS, under a search's time limit and stop flag."""

import math
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

Status = highspy.HighsModelStatus
ERROR = highspy.HighsStatus.kError
# The statuses of a solve that was cut short. Its best solution and its bound so far still hold.
LIMITS = (
    Status.kTimeLimit,
    Status.kIterationLimit,
    Status.kSolutionLimit,
    Status.kInterrupt,
    Status.kHighsInterrupt,  # type: ignore[attr-defined]  # missing from its type stubs
)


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
    """What a solve found: its best solution `x` with that `value`, and a lower `bound`."""

    x: NDArray[np.float64] | None  # None when no solution was found
    value: float
    bound: float  # inf when the program is proven infeasible, and -inf when nothing is proven
    optimal: bool
    duals: NDArray[np.float64] | None = None  # by row, for a solved linear program


NO_ANSWER = Answer(None, math.inf, -math.inf, False)


def solve(
    program: Program,
    seconds: float = math.inf,
    start: NDArray[np.float64] | None = None,
    should_stop: Callable[[], bool] | None = None,
    **options: Any,
) -> Answer:
    """Solve on one thread, without the GIL. `options` are HiGHS's own, such as `mip_max_nodes`.

    When HiGHS fails, this warns and gives an answer with no solution and no bound.
    """
    defaults = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}
    options = defaults | {"time_limit": float(max(seconds, 1e-3))} | options
    # HiGHS fixes its number of threads for each calling thread at the first solve, and refuses
    # any other number after that. A new thread keeps ours apart from the calling program's.
    with ThreadPoolExecutor(1, "highs") as thread:
        return thread.submit(_solve, program, start, should_stop, options).result()


def _solve(
    program: Program,
    start: NDArray[np.float64] | None,
    should_stop: Callable[[], bool] | None,
    options: dict[str, Any],
) -> Answer:
    highs: Any = highspy.Highs()
    for name, value in options.items():
        if highs.setOptionValue(name, value) == ERROR:
            raise ValueError(f"HiGHS does not take {value!r} for the option {name}.")
    if highs.passModel(_model(program)) == ERROR:
        return _failed("it refused the model")
    if start is not None:
        # A start is only a hint, so the solve goes on if HiGHS refuses it.
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start.astype(float))
    if should_stop is not None:
        highs.cbMipInterrupt.subscribe(lambda call: call.interrupt(should_stop()))
    ran = highs.run()

    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    if ran == ERROR or status not in (Status.kOptimal, Status.kInfeasible, *LIMITS):
        return _failed(f"its status is {highs.modelStatusToString(status)!r}")
    if status == Status.kInfeasible:
        return Answer(None, math.inf, math.inf, False)
    if not info.valid:
        return NO_ANSWER
    solved = info.primal_solution_status == int(highspy.SolutionStatus.kSolutionStatusFeasible)
    optimal = solved and status == Status.kOptimal
    x = np.array(solution.col_value) if solved else None
    value = info.objective_function_value if solved else math.inf
    if np.any(program.integer):
        # A solve that was cut short before branch and bound began has no count and no bound.
        has_bound = optimal or (info.mip_node_count >= 0 and math.isfinite(info.mip_dual_bound))
        return Answer(x, value, info.mip_dual_bound if has_bound else -math.inf, optimal)
    duals = np.array(solution.row_dual) if optimal else None
    return Answer(x, value, value if optimal else -math.inf, optimal, duals)


def _failed(reason: str) -> Answer:
    message = f"HiGHS gave no answer, so the search goes on without it: {reason}."
    warnings.warn(message, RuntimeWarning, stacklevel=1)
    return NO_ANSWER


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
