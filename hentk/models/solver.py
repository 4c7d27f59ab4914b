"""A GEKKO model that solves locally, within its limits, and leaves no file or process behind."""

import json
import math
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from threading import Event
from typing import Any, TypeAlias

import gekko
import numpy as np

from hentk.errors import HentkError, InfeasibleError

Expression: TypeAlias = Any  # a number, or anything built from GEKKO variables

LONGEST_SUM = 4000  # characters; the solver refuses a line of 15,000
POLL = 0.02  # s between looks at the clock and the stop flag
NEAR_ENOUGH = 1e-5  # of APOPT's measure of convergence
STALLED = re.compile(r"(\d\.\d+E[-+]\d+)\s+Requested accuracy unachievable")
NO_ANSWER = re.compile(r"@error: (Solution Not Found|Max Equation|Degrees of Freedom)")
NO_APOPT = re.compile(r"solver\s+1\s+not supported")
WITHOUT_APOPT = "GEKKO's program for {} has no APOPT solver; the methods 'auto', 'search' and 'pinch' do not need it"


class SolverError(HentkError):
    """The solver crashed, or refused the model. That says nothing about whether the problem is feasible."""


class SolverUnavailableError(SolverError):
    """The solver cannot start on this machine."""


@dataclass(frozen=True)
class Solution:
    """One solve's outcome. `solution[variable]` is the value of a variable, an intermediate or a number.

    `status` is "solved", "failed" (infeasible, or out of iterations) or "stopped" (out of time, or told to stop).
    A failed solve may still hold its last point. "solved" promises a local optimum at best: rate the network.
    """

    status: str
    objective: float = math.nan
    values: dict[str, float] = field(default_factory=dict, repr=False)
    log: str = field(default="", repr=False)
    summary: dict[str, Any] = field(default_factory=dict, repr=False)  # GEKKO's options, as the solver left them

    def __bool__(self) -> bool:
        return self.status == "solved"

    def __getitem__(self, item: Expression) -> float:
        return float(item) if is_number(item) else self.values[item.name]


def is_number(expression: Expression) -> bool:
    """Whether this is a plain number, with no variable in it."""
    return not isinstance(expression, gekko.gk_operators.GK_Operators)


class Model(gekko.GEKKO):
    """GEKKO on APOPT, always local. Build it as any GEKKO model; `solve` returns a Solution.

    It has a folder only while it solves, so there is nothing to close. Threads may each solve their own model.

    >>> model = Model()
    >>> x = model.Var(0, lb=0, ub=5, integer=True)
    >>> model.Minimize((x - 2.3) ** 2)
    >>> model.solve()[x]
    2.0
    >>> x.value
    [2.0]
    """

    def __init__(self) -> None:
        super().__init__(remote=False, name="model")
        self.cleanup()
        self.options.SOLVER = 1
        self.options.IMODE = 3
        self.options.WEB = 0
        self.options.SCALING = 0  # its own scaling is by first values, which are often zero here
        self.solver_options: Any = []
        self.contradicted = False
        self._named: dict[str, Expression] = {}

    def total(self, terms: Iterable[Expression]) -> Expression:
        """The sum of any number of terms, in lines short enough for the solver; a number if they all are."""
        constant, length = 0.0, 0
        parts: list[Expression] = []
        for term in terms:
            if is_number(term):
                constant += term
                continue
            if length + len(str(term)) > LONGEST_SUM and parts:
                parts, length = [self.named(_joined(parts))], 0
            parts.append(term)
            length += len(str(term)) + 1
        if not parts:
            return constant
        return _joined(parts) + constant if constant else _joined(parts)

    def named(self, expression: Expression) -> Expression:
        """An intermediate for this expression, so that it is worked out once and a Solution has its value."""
        if is_number(expression):
            return expression
        if str(expression) not in self._named:
            # GEKKO's own numbering is one counter for all models, which threads would race for.
            self._named[str(expression)] = self.Intermediate(expression, name=f"n{len(self._named)}")
        return self._named[str(expression)]

    def equal(self, left: Expression, right: Expression) -> None:
        """Require left = right. Either or both may be plain numbers."""
        if is_number(left) and is_number(right):
            self.contradicted |= not math.isclose(left, right, rel_tol=1e-7, abs_tol=1e-7)
        else:
            self.Equation(left - right == 0)

    def at_least(self, left: Expression, right: Expression) -> None:
        """Require left ≥ right. Either or both may be plain numbers."""
        if is_number(left) and is_number(right):
            self.contradicted |= left < right - 1e-7
        else:
            self.Equation(left - right >= 0)

    def solve(
        self,
        disp: bool | None = None,
        debug: int | None = None,
        *,
        time_limit: float = math.inf,
        stop: Event | None = None,
        iterations: int = 200,
        nodes: int = 500,
        gap: float = 1e-3,
        tolerance: float = 1e-7,
        options: Iterable[str] = (),
    ) -> Solution:
        """Solve from the variables' present values, and on success move them to the answer.

        The work is bounded by `iterations` for each NLP and by `nodes` of branch and bound, which also ends at a
        relative `gap`. `options` are more lines for APOPT. After `time_limit` [s], or once `stop` is set, the
        solver is killed and its work is lost; so it is on Ctrl-C, which is raised again.

        As in GEKKO, each variable, parameter and intermediate then has a `value` of one item, and `disp` prints the
        solver's log. A call that gives `disp` or `debug` also raises if there is no solution, unless `debug` is 0.
        """
        self.options.MAX_ITER = iterations
        self.options.RTOL = self.options.OTOL = tolerance
        settings = [
            f"nlp_maximum_iterations {iterations}",
            f"minlp_maximum_iterations {nodes}",
            f"minlp_max_iter_with_int_sol {nodes}",
            f"minlp_gap_tol {gap}",
            "minlp_integer_tol 1e-5",
            f"constraint_convergence_tolerance {tolerance}",
            f"objective_convergence_tolerance {tolerance}",
            *options,
        ]
        if self.contradicted:
            solution = Solution("failed", log="a condition on constants alone does not hold")
        elif time_limit <= 0 or (stop and stop.is_set()):
            solution = Solution("stopped")
        else:
            deadline = time.monotonic() + time_limit
            with tempfile.TemporaryDirectory(prefix="hentk-", ignore_cleanup_errors=True) as folder:
                self._write(folder, settings)
                solution = _run(Path(folder), deadline, stop or Event())
        self._take(solution)
        if disp:
            print(solution.log)
        if not solution and (disp is not None if debug is None else debug):
            why = "the solver was stopped" if solution.status == "stopped" else "infeasible, or out of iterations"
            raise InfeasibleError(f"@error: Solution Not Found ({why})")
        return solution

    def _write(self, folder: str, settings: list[str]) -> None:
        """Write the solver's files. The model's own `solver_options` follow `settings`."""
        for item in (*self._variables, *self._parameters):
            if isinstance(values := item.value.value, list | np.ndarray) and np.size(values) == 1:
                item.value = float(np.ravel(values)[0])  # the model file takes a first value only as a number
        own = self.solver_options
        lines = [f"{name} {value}" for name, value in own.items()] if isinstance(own, dict) else own or []
        self._path, self.solver_options = folder, [*settings, *lines]
        try:
            self._build_model()
            self._generate_dbs_file()
            self._write_solver_options()
            self._write_info()
        finally:
            self.solver_options = own

    def _take(self, solution: Solution) -> None:
        """Put the results where GEKKO's own `solve` does."""
        outputs = {
            name: solution.summary[name] for name in self.options._output_option_list if name in solution.summary
        }
        self.options.__dict__.update(outputs | dict.fromkeys(("APPSTATUS", "SOLVESTATUS"), int(bool(solution))))
        for item in (*self._variables, *self._parameters, *self._intermediates) if solution else ():
            if item.name in solution.values:
                item.value.value = [solution[item]]


def _joined(terms: Iterable[Expression]) -> Expression:
    return gekko.gk_operators.GK_Operators(f"({'+'.join(map(str, terms))})")


def executable() -> Path:
    """The APOPT program that GEKKO ships for this platform."""
    machine = platform.machine().lower()
    linux = "apm_aarch64" if machine in ("aarch64", "arm64") else "apm_arm" if machine.startswith("arm") else "apm"
    return Path(gekko.__file__).parent / "bin" / {"win32": "apm.exe", "darwin": "apm_mac"}.get(sys.platform, linux)


def _run(folder: Path, deadline: float, stop: Event) -> Solution:
    """GEKKO's own `solve` keeps its process to itself, so it could be neither stopped nor killed on Ctrl-C."""
    with (folder / "log.txt").open("wb") as log:
        try:
            process = subprocess.Popen(
                [executable(), "model"], cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=subprocess.STDOUT
            )
        except OSError as error:
            raise SolverUnavailableError(f"the APOPT solver cannot start here: {_why_not(error)}") from error
        try:
            while process.poll() is None:
                if stop.is_set() or (left := deadline - time.monotonic()) <= 0:
                    return Solution("stopped")
                try:
                    process.wait(min(POLL, left))
                except subprocess.TimeoutExpired:
                    continue
        finally:
            process.kill()
            process.wait()
    return _read(folder, process.returncode)


def _why_not(error: OSError) -> str:
    program = executable()
    if program.name in ("apm_aarch64", "apm_arm"):  # shipped without its execute bit, and setting that would not help
        return WITHOUT_APOPT.format("ARM Linux")
    if program.is_file() and not os.access(program, os.X_OK):
        return f"{program} may not be executed; allow that with 'chmod +x'"
    if sys.platform == "darwin" and platform.machine() == "arm64":
        return f"{error.strerror}; GEKKO's program for macOS is x86-64, and needs Rosetta 2"
    return f"{error.strerror} ({program})"


def _read(folder: Path, exit_code: int) -> Solution:
    log = (folder / "log.txt").read_text(errors="replace")
    if "APMonitor" not in log and exit_code in (126, 127):  # the loader's codes: a library is missing
        raise SolverUnavailableError(f"the APOPT solver cannot start here: {log.strip()[:200]}")
    if NO_APOPT.search(log):  # it goes on with another solver, which ignores integers
        raise SolverUnavailableError(f"the APOPT solver cannot start here: {WITHOUT_APOPT.format(platform.machine())}")
    if "@error" in log and not NO_ANSWER.search(log):
        raise SolverError(f"the APOPT solver refused the model: {' '.join(log[log.index('@error') :].split())[:300]}")
    try:
        results = (folder / "results.json").read_text()
        values = {name: float(value) for name, value in re.findall(r'"([^"]+)"\s*:\s*\[([^\]]+)\]', results)}
        summary = json.loads((folder / "options.json").read_text())["APM"]
    except (OSError, ValueError) as error:
        if "@error" in log:
            return Solution("failed", log=log)
        raise SolverError(f"the APOPT solver crashed (exit code {exit_code}) and left no results") from error
    stalled = STALLED.search(log)  # its line search ran into rounding error, which it does at many an optimum
    converged = ("@error" not in log and summary["SOLVESTATUS"] == 1) or (stalled and float(stalled[1]) < NEAR_ENOUGH)
    solved = converged and all(map(math.isfinite, values.values()))
    return Solution("solved" if solved else "failed", float(summary["OBJFCNVAL"]), values, log, summary)
