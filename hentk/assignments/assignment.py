"""One student's assignment: the problem, the question sheet and the worked solution."""

import re
import unicodedata
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from hentk.assignments.generator import draw
from hentk.errors import InputError
from hentk.exercises import DesignExercise, Verdict
from hentk.io.files import write_text
from hentk.network import Design
from hentk.pinch_design import Feedback, HandDesign
from hentk.plots.display import block_html, literal, table_html
from hentk.plots.page import Block, Section, page_html
from hentk.problem import CostLaw, Problem, Stream, Utility
from hentk.targeting import targets

# Like the rules of the generator, these are part of every problem that has been set, and must not change.
UTILITIES = (Utility("steam", "hot", 280, 280, h=2, price=120), Utility("water", "cold", 10, 20, h=1, price=10))
COST = CostLaw(fixed=4000, area=300, exponent=0.8)
FILM = 0.5  # kW/m²K
SIZES = (4, 5, 6)

NUMBER = re.compile(r"[^\W_]+(?:[-.][^\W_]+)*")


def student_number(student: str | int) -> str:
    """A student's number as text, in which spaces around it and capitals do not count, and leading zeros do."""
    text = unicodedata.normalize("NFKC", str(student)).strip().lower()
    if isinstance(student, bool) or not isinstance(student, str | int) or not NUMBER.fullmatch(text):
        raise InputError(f"a student's number has letters and digits, with any - or . between them, not {student!r}")
    return text


def checked_streams(streams: int) -> int:
    """The number of streams in an assignment."""
    if streams not in SIZES:
        raise InputError(f"an assignment has 4, 5 or 6 streams, not {streams!r}")
    return int(streams)


class Assignment:
    """The MER design problem that belongs to a student's number. It is the same on every machine and version.

    Another `course`, which is any text, gives everyone another problem. `streams` is 4, 5 or 6.

    >>> task = Assignment("20261234")
    >>> [stream.name for stream in task.problem.streams]
    ['H1', 'H2', 'C1', 'C2']
    >>> bool(task.check(task.solution()))
    True
    """

    def __init__(self, student: str | int, *, course: str = "", streams: int = 4) -> None:
        self.student = student_number(student)
        self.course = " ".join(unicodedata.normalize("NFKC", str(course)).split())
        self._lot = lot = draw(f"{self.course.lower()}\n{self.student}", checked_streams(streams))
        self._title = f"{self.course or 'Assignment'}, student {self.student}"
        self.problem = Problem(
            [Stream(row.name, row.supply, row.target, cp=row.cp, h=FILM) for row in lot.rows],
            UTILITIES,
            emat=lot.dt_min,
            cost=COST,
            name=f"{self.student} {self.course or 'assignment'}",  # a saved design is named after it
        )

    @cached_property
    def _steps(self) -> tuple[Design, list[Feedback]]:
        hand = HandDesign(self.problem)
        steps = [hand.place(hot, cold, side=side) for hot, cold, side in self._lot.matches] + [hand.finish()]
        return hand.design(), steps

    def solution(self) -> Design:
        """The design of the worked solution. Others may be as good."""
        return self._steps[0]

    @cached_property
    def brief(self) -> DesignExercise:
        """What a design must achieve: MER, in no more units than the worked solution has."""
        return DesignExercise(self.problem, self.solution, mer=True, max_units=len(self.solution().network.units))

    def check(self, design: Any) -> Verdict:
        """Judge a Design, a Network or a HandDesign as the marking will."""
        return self.brief.check(design)

    def _question(self) -> list[Block]:
        problem = self.problem
        return [
            "A plant has these hot streams to be cooled and cold streams to be heated. CP is a stream's heat capacity "
            f"flow rate, and h is its film coefficient. The minimum approach temperature ΔTmin is {problem.emat:g} K.",
            pd.DataFrame(problem.stream_table),
            f"These utilities are available. A unit with an area of A m² costs {COST.fixed:,g} + {COST.area:g} "
            f"A^{COST.exponent:g} dollars a year.",
            pd.DataFrame(problem.utility_table),
            "1. Find the minimum heating, the minimum cooling and the pinch temperatures.",
            "2. Design a heat exchanger network (HEN) with maximum energy recovery (MER) that keeps ΔTmin in every "
            f"unit and has at most {self.brief.max_units} units, heaters and coolers included.",
            f"3. Save the design as {self.student}.json, and hand in that file.",
        ]

    def write_question(self, path: str | Path) -> None:
        """Write the question sheet as one HTML page."""
        options = f", course={self.course!r}" if self.course else ""
        options += f", streams={len(self._lot.rows)}" if len(self._lot.rows) != SIZES[0] else ""
        start = [
            "from hentk import assignments, widgets",
            f"task = assignments.Assignment({self.student!r}{options})",
            "board = widgets.by_hand(task.problem); board",
        ]
        end = ["task.check(board)", f"board.design.save({self.student + '.json'!r})"]
        how: list[Block] = ["Run these lines in a notebook:", start, "When the design is finished, run these:", end]
        write_text(path, page_html(self.problem, self._title, self._question(), [("In hentk", how)]))

    def write_solution(self, path: str | Path) -> None:
        """Write the worked solution as one HTML page."""
        title = f"{self._title}: worked solution"
        write_text(path, page_html(self.problem, title, self._question()[:4], self._working()))

    def _working(self) -> list[Section]:
        found, (design, steps) = targets(self.problem), self._steps
        [pinch], loads = found.pinches, HandDesign(self.problem).remaining
        sections: list[Section] = [
            (
                "Energy targets",
                [
                    f"Shift the hot streams down, and the cold streams up, by ΔTmin / 2 = {found.dt_min / 2:g} K. The "
                    "surplus of each interval is its net CP, hot less cold, times its width. Cascade the surpluses "
                    "from the top, and add just enough heating there to leave no heat flow negative.",
                    found.problem_table,
                    f"The minimum heating is {found.hot_utility:,g} kW, and the minimum cooling is "
                    f"{found.cold_utility:,g} kW. No heat flows at the pinch, where the hot streams are at "
                    f"{pinch.hot:g} °C and the cold streams are at {pinch.cold:g} °C.",
                    found.plot(),
                ],
            )
        ]
        for side, entering, leaving, utility in (
            ("above", "hot", "cold", "cooler"),
            ("below", "cold", "hot", "heater"),
        ):
            own = [step for step, match in zip(steps, self._lot.matches, strict=False) if match[2] == side]
            rule = (
                f"No {utility} may stand {side} the pinch, so every {entering} stream must be ticked off against "
                f"{leaving} streams. A {entering} stream that reaches the pinch needs a partner there whose CP is at "
                "least its own. Start with those streams, the largest CP first, and give each match the smaller of "
                "the two loads that are left."
            )
            table = loads.loc[side].rename(columns={"load": "Load [kW]"})
            sections.append((f"{side.capitalize()} the pinch", [rule, table, [step.summary for step in own]]))
        ending: list[Block] = ["Heaters and coolers take the loads that are left.", steps[-1].summary.splitlines()]
        ending += [design.plot(), design.exchangers]
        ending.append(
            f"The network meets both targets with {len(design.network.units)} units. Its total annual cost (TAC) is "
            f"{design.tac:,.0f} $/y. Other networks may meet the brief too."
        )
        return [*sections, ("The network", ending)]

    def __repr__(self) -> str:
        return f"<Assignment: {self.problem.name}>"

    def _repr_html_(self) -> str:
        blocks = (table_html(b) if isinstance(b, pd.DataFrame) else f"<p>{literal(b)}</p>" for b in self._question())
        return block_html(f"<b>{literal(self._title)}</b>", *blocks)
