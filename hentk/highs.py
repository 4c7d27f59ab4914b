"""The one door to HiGHS: linear and mixed-integer programmes, solved in silence and stopped within a moment."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from threading import Event, Thread
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

SMALL = 20_000  # coefficients: a linear programme with fewer is over before anyone could stop it
MOMENT = 0.5  # s that a stop waits for HiGHS, whose heuristics do not listen for one
STATUSES = {
    "kOptimal": "optimal",
    "kInfeasible": "infeasible",
    "kUnbounded": "unbounded",
    "kUnboundedOrInfeasible": "infeasible",
    **dict.fromkeys(("kTimeLimit", "kIterationLimit", "kSolutionLimit", "kInterrupt", "kHighsInterrupt"), "stopped"),
}


@dataclass(frozen=True)
class Solution:
    """One solve's outcome. It is true if it has a feasible point."""

    status: str  # "optimal", "stopped" (by a limit or on request), "infeasible", "unbounded" or "failed"
    x: np.ndarray | None = None
    objective: float = math.inf
    bound: float = -math.inf  # no feasible point has a lower objective
    duals: np.ndarray | None = None  # of a linear programme: the objective's slope in each row's binding side

    def __bool__(self) -> bool:
        return self.x is not None

    @property
    def optimal(self) -> bool:
        """Whether the point is proved the best, to within the gap."""
        return self.status == "optimal"


def _spread(values: ArrayLike, count: int) -> np.ndarray:
    return np.ascontiguousarray(np.broadcast_to(np.asarray(values, float), count))


class Programme:
    """Minimise costs · x, with low ≤ matrix x ≤ high and lower ≤ x ≤ upper. `integer` marks the whole columns.

    The matrix is dense or sparse, and a scalar stands for every row or column. `options` are HiGHS's own. A linear
    programme that is changed and solved again starts from its last basis. Give each thread its own.

    >>> Programme([1, 2], [[1, 1]], low=3, upper=2).solve().x.tolist()
    [2.0, 1.0]
    """

    def __init__(
        self,
        costs: ArrayLike,
        matrix: Any,
        low: ArrayLike = -math.inf,
        high: ArrayLike = math.inf,
        *,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = math.inf,
        integer: ArrayLike = False,
        **options: Any,
    ) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        self._busy: Thread | None = None
        self._integer = False
        self._set(**{"output_flag": False, "threads": 1, **options})
        rows = np.shape(matrix)[0]
        nothing = np.zeros(rows, np.int32)
        self._check(self._highs.addRows(rows, _spread(low, rows), _spread(high, rows), 0, nothing, nothing, nothing))
        self.add_columns(costs, matrix, lower, upper)
        self.make_integer(np.flatnonzero(_spread(integer, np.shape(matrix)[1])))

    @staticmethod
    def _check(status: Any) -> None:
        if status.name == "kError":
            raise ValueError("HiGHS refused an option, or a coefficient or bound that is out of range")

    def _set(self, **options: Any) -> None:
        for name, value in options.items():
            self._check(self._highs.setOptionValue(name, value))

    def _idle(self) -> Any:
        """The solver, once any solve that was left behind has ended."""
        if self._busy is not None:
            self._busy.join()
        return self._highs

    def add_columns(self, costs: ArrayLike, matrix: Any, lower: ArrayLike = 0.0, upper: ArrayLike = math.inf) -> None:
        """Append the columns of `matrix`, which has every row."""
        from scipy.sparse import csc_array

        new = csc_array(matrix, dtype=float)
        count = new.shape[1]
        vectors = [_spread(values, count) for values in (costs, lower, upper)]
        self._check(self._idle().addCols(count, *vectors, new.nnz, new.indptr, new.indices, new.data))

    def add_rows(self, matrix: Any, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> None:
        """Append the rows of `matrix`."""
        from scipy.sparse import csr_array

        new = csr_array(matrix, dtype=float)
        count = new.shape[0]
        sides = _spread(low, count), _spread(high, count)
        self._check(self._idle().addRows(count, *sides, new.nnz, new.indptr, new.indices, new.data))

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Give these columns new bounds."""
        which = np.asarray(columns, np.int32)
        count = len(which)
        self._check(self._idle().changeColsBounds(count, which, _spread(lower, count), _spread(upper, count)))

    def make_integer(self, columns: ArrayLike) -> None:
        """Require these columns to be whole."""
        which = np.asarray(columns, np.int32)
        if len(which):
            self._integer = True
            self._check(self._idle().changeColsIntegrality(len(which), which, np.ones(len(which), np.uint8)))

    def solve(
        self,
        *,
        time_limit: float = math.inf,
        stop: Event | None = None,
        nodes: int | None = None,
        gap: float = 1e-4,
        start: ArrayLike | None = None,
        watch: Callable[[Solution], None] | None = None,
    ) -> Solution:
        """Solve until `time_limit` [s] is up or `stop` is set. Ctrl-C stops HiGHS, and is raised again.

        Branch and bound begins from the point `start`, and ends after `nodes` or at the relative `gap`. Meanwhile
        `watch` is shown its best point and its bound, ten times a second.
        """
        highs, time_limit = self._idle(), max(float(time_limit), 0.0)
        if stop is not None and stop.is_set():
            return Solution("stopped")
        # HiGHS times a linear programme from its first solve.
        self._set(time_limit=time_limit + (0.0 if self._integer else highs.getRunTime()))
        if self._integer:
            self._set(mip_max_nodes=min(2**31 - 1, 2**31 if nodes is None else int(nodes)), mip_rel_gap=float(gap))
        if start is not None:
            count = highs.getNumCol()
            highs.setSolution(count, np.arange(count, dtype=np.int32), _spread(start, count))
        if not self._integer and highs.getNumNz() < SMALL:
            highs.run()
        elif (so_far := self._run_aside(time.monotonic() + time_limit, stop or Event(), watch)) is not None:
            return so_far
        status, info, found = STATUSES.get(highs.getModelStatus().name, "failed"), highs.getInfo(), highs.getSolution()
        bound = info.mip_dual_bound if self._integer and info.valid and status != "failed" else -math.inf
        if status not in ("optimal", "stopped") or (status == "stopped" and info.primal_solution_status != 2):
            return Solution(status, bound=math.inf if status == "infeasible" else bound)
        x, objective = np.array(found.col_value), info.objective_function_value
        if self._integer or status == "stopped":
            return Solution(status, x, objective, bound)
        return Solution(status, x, objective, objective, np.array(found.row_dual))

    def _run_aside(self, deadline: float, stop: Event, watch: Callable[[Solution], None] | None) -> Solution | None:
        """Run in a thread, so that this one hears Ctrl-C. If HiGHS is slow to stop, leave it and say what it had."""
        highs, halt, ended = self._highs, Event(), Event()
        seen: dict[str, Any] = {}

        def listen(event: Any) -> None:
            event.data_in.user_interrupt = halt.is_set()

        def note_bound(event: Any) -> None:
            seen["bound"] = event.data_out.mip_dual_bound

        def note_point(event: Any) -> None:
            seen.update(x=np.array(event.data_out.mip_solution), objective=event.data_out.objective_function_value)

        def run() -> None:
            try:
                highs.run()
            finally:
                highs.clearCallbacks()
                highs.disableCallbacks()
                # Or the thread's end can hang on Windows. Before 1.16, highspy had only the second name for it.
                (getattr(highs, "resetThreadScheduler", None) or highs.resetGlobalScheduler)(False)
                ended.set()

        highs.enableCallbacks()
        if self._integer:
            highs.cbMipInterrupt.subscribe(listen).subscribe(note_bound)
            highs.cbMipImprovingSolution.subscribe(note_point)
        else:
            highs.cbSimplexInterrupt.subscribe(listen)
            highs.cbIpmInterrupt.subscribe(listen)
        self._busy = Thread(target=run, name="HiGHS")
        self._busy.start()
        try:
            while not ended.wait(0.1) and not stop.is_set() and time.monotonic() < deadline:
                if watch is not None:
                    watch(Solution("stopped", **seen))
        finally:
            halt.set()
            ended.wait(MOMENT)
        return None if ended.is_set() else Solution("stopped", **seen)
