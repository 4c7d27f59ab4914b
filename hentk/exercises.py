"""Exercises whose answers are computed, not stored, so that they follow a notebook's data and parameters."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.network import Design, Network, TemperatureStep
from hentk.network.design import rate_strictly
from hentk.network.rating import APPROACH_TOLERANCE
from hentk.network.structure import IDLE, all_steps
from hentk.problem import Problem, checks
from hentk.targeting import targets

__all__ = ["DesignExercise", "Exercise", "Verdict"]

Answer = float | Sequence[float]
Text = str | Callable[[], str]
AT_TARGET = 1e-3  # share of the heat recovery target that a MER design may miss, which allows for rounded duties


@dataclass(frozen=True, repr=False)
class Verdict:
    """What became of an answer. It is true where the answer is right."""

    correct: bool
    message: str

    def __bool__(self) -> bool:
        return self.correct

    def __repr__(self) -> str:
        return self.message


@dataclass(frozen=True, repr=False)
class Working:
    """The steps to an answer, in Markdown, which a notebook renders."""

    text: str

    def __repr__(self) -> str:
        return self.text

    def _repr_markdown_(self) -> str:
        return self.text


def _written(working: Text) -> str:
    return working() if callable(working) else working


def _hinted(message: str, hint: str) -> Verdict:
    return Verdict(False, f"Not yet: {message}.{hint and f' Hint: {hint}'}")


@dataclass(frozen=True, repr=False)
class Exercise:
    """A question whose `solution` computes one number or several, in `unit`.

    An answer is right within `tolerance`, a share of the solution, or within `absolute`, whichever is wider.
    `working` is Markdown, or a function that returns it, and only `explain` shows it.

    >>> duty = Exercise(lambda: 3 * (170 - 60), unit="kW", hint="Q = CP ΔT", working="Q = 3 × (170 − 60).")
    >>> duty.check(300)
    Not yet: 300 kW is too low. Hint: Q = CP ΔT
    >>> duty.check(330)
    Correct: 330 kW.
    >>> duty.explain()
    Q = 3 × (170 − 60).
    <BLANKLINE>
    **Answer:** 330 kW.
    """

    solution: Callable[[], Answer]
    _: KW_ONLY
    unit: str = ""
    hint: str = ""
    tolerance: float = 0.005
    absolute: float = 1e-6
    working: Text = ""

    @cached_property
    def _expected(self) -> list[float]:
        return [float(value) for value in np.ravel(self.solution())]

    def reveal(self) -> Answer:
        """The solution."""
        return self._expected[0] if len(self._expected) == 1 else tuple(self._expected)

    def explain(self) -> Working:
        """The working, or else the hint, and then the solution."""
        answer = ", ".join(f"{value:,.7g} {self.unit}".strip() for value in self._expected).replace("$", r"\$")
        return Working(f"{_written(self.working) or self.hint}\n\n**Answer:** {answer}.".strip())

    def check(self, answer: Answer | None) -> Verdict:
        """Judge an answer without giving the solution away. None is no answer yet."""
        expected = self._expected  # computed even with no answer, so that running a notebook tests its solutions
        wanted = "a number" if len(expected) == 1 else f"{len(expected)} numbers"
        if answer is None:
            _written(self.working)
            return Verdict(False, f"No answer yet: put {wanted}{self.unit and f' ({self.unit})'} in place of None.")
        given = [checks.number(value, "the answer") for value in np.ravel(np.array(answer, dtype=object))]
        if len(given) != len(expected):
            return Verdict(False, f"Not yet: give {wanted}.")
        shown = [f"{value:,.8g} {self.unit}".strip() for value in given]
        wrong = [
            f"{text} is {_fault(value, right)}"
            for text, value, right in zip(shown, given, expected, strict=True)
            if abs(value - right) > max(self.tolerance * abs(right), self.absolute)
        ]
        if not wrong:
            return Verdict(True, f"Correct: {', '.join(shown)}.")
        return _hinted("; ".join(wrong), self.hint)

    def __repr__(self) -> str:
        return "<Exercise: check(answer) judges an answer, and explain() shows the working>"


def _fault(value: float, right: float) -> str:
    if any(value == float(f"{right:.{figures}g}") for figures in range(2, 7)):
        return "close, but needs more significant figures"
    return "too low" if value < right else "too high"


@dataclass(frozen=True, repr=False)
class DesignExercise:
    """A network to be designed for `problem`. The answer is rated afresh, so any design that meets the brief passes.

    It must be feasible and keep `dt_min` [K], the problem's by default. The brief may also ask for maximum energy
    recovery (`mer`) at that ΔTmin, at most `max_units` units, a TAC of at most `max_tac` [$/y] (a number, or a
    function that gives one), and whatever else `requires` names: each key completes "the design must ...", and its
    function says whether a Design does. `solution` builds a model answer, which must itself meet the brief.

    >>> from hentk import Problem, Stream
    >>> from hentk.pinch_design import HandDesign
    >>> hand = HandDesign(Problem([Stream("H", 150, 50, cp=2), Stream("C", 60, 160, cp=3)]))
    >>> _ = hand.place("H", "C", 100), hand.finish()
    >>> DesignExercise(hand.problem, mer=True).check(hand)
    Not yet: it uses 200 kW of heating, which is more than the MER target.
    """

    problem: Problem
    solution: Callable[[], Any] | None = None
    _: KW_ONLY
    mer: bool = False
    dt_min: float | None = None
    max_units: int | None = None
    max_tac: float | Callable[[], float] | None = None
    requires: Mapping[str, Callable[[Design], bool]] = field(default_factory=dict)
    area_method: str = "integrated"
    hint: str = ""
    working: Text = ""

    def rate(self, answer: Any) -> Design:
        """An answer's structure and duties, rated on this problem. Its own coefficients and areas are set aside."""
        network = getattr(answer, "network", answer)
        if not isinstance(network, Network):
            raise InputError(f"the answer must be a Design, a Network or a HandDesign, not a {type(answer).__name__}")
        steps = (step for path in network.paths.values() for step in all_steps(path))
        if free := [step.name for step in steps if isinstance(step, TemperatureStep)]:
            faults = [f"{name!r} changes a stream's temperature without a unit" for name in free]
            raise InfeasibleError("the network is infeasible:", faults)
        units = [unit.replace(u=None, fouling=None, installed_area=None) for unit in network.units]
        return rate_strictly(self.problem, network.replace(units=units), area_method=self.area_method)

    @cached_property
    def _cost_limit(self) -> float | None:
        return self.max_tac() if callable(self.max_tac) else self.max_tac

    def faults(self, design: Design) -> Iterator[str]:
        """Each way in which a rated design falls short of the brief."""
        dt_min, show = self.problem.emat if self.dt_min is None else self.dt_min, self.problem.units.show
        if design.closest_approach < dt_min - APPROACH_TOLERANCE:
            yield f"its closest approach is {show(design.closest_approach, 'K')}, below {show(dt_min, 'K')}"
        if self.mer:
            target = targets(self.problem, dt_min)
            if design.hot_utility > target.hot_utility + AT_TARGET * target.heat_recovery + IDLE:
                yield f"it uses {show(design.hot_utility, 'kW')} of heating, which is more than the MER target"
        if self.max_units is not None and len(design.network.units) > self.max_units:
            yield f"it has {len(design.network.units)} units, and may have at most {self.max_units}"
        if self._cost_limit is not None and design.tac > self._cost_limit * (1 + 1e-9):
            yield f"its TAC is {show(design.tac, '$/y')}, and may be at most {show(self._cost_limit, '$/y')}"
        yield from (f"the design must {what}" for what, holds in self.requires.items() if not holds(design))

    @cached_property
    def _model(self) -> Design | None:
        if self.solution is None:
            return None
        design = self.rate(self.solution())
        if faults := list(self.faults(design)):
            raise InfeasibleError("the exercise's own solution does not meet its brief:", faults)
        return design

    def reveal(self) -> Design:
        """The model answer."""
        if self._model is None:
            raise InputError("this exercise has no model answer")
        return self._model.labelled("the model answer")

    def explain(self) -> Working:
        """The working, or else the hint, and then the model answer's figures."""
        text = _written(self.working) or self.hint
        if self._model is not None:
            figures = _figures(self._model).replace("$", r"\$")
            text += f"\n\n**One answer** has {figures}; `reveal()` draws it."
        return Working(text.strip())

    def check(self, answer: Any) -> Verdict:
        """Judge a Design, a Network, or anything with a `network`, such as a HandDesign. None is no answer yet."""
        if answer is None or getattr(getattr(answer, "network", None), "units", None) == ():
            _ = self._model, _written(self.working)  # so that running a notebook tests its solutions
            advice = "put your design in place of None" if answer is None else "the design has no units"
            return Verdict(False, f"No answer yet: {advice}.")
        if not getattr(answer, "is_finished", True):
            return _hinted("the design is unfinished, since some streams do not reach their targets", self.hint)
        try:
            design = self.rate(answer)
        except InfeasibleError as error:
            reasons = "; ".join(error.faults) or str(error)
            return _hinted(f"it is infeasible: {self.problem.in_units(reasons)}", self.hint)
        if faults := list(self.faults(design)):
            return _hinted("; ".join(faults), self.hint)
        return Verdict(True, f"Correct: the design meets the brief, with {_figures(design)}.")

    def __repr__(self) -> str:
        return "<DesignExercise: check(design) judges a design, and explain() shows the working>"


def _figures(design: Design) -> str:
    show = design.problem.units.show
    count = len(design.network.units)
    return f"{count} units, {show(design.hot_utility, 'kW')} of heating and a TAC of {show(design.tac, '$/y')}"
