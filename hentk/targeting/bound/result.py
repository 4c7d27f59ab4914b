"""The call that bounds a problem's cost, and what it returns."""

import dataclasses
import math
from dataclasses import dataclass
from threading import Event
from typing import TYPE_CHECKING, Any

from hentk.errors import HentkError, InputError
from hentk.network import Design
from hentk.network.structure import Network, TemperatureStep
from hentk.problem import Problem, defaults
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.runs.run import Run
from hentk.runs.settings import Progress, Settings
from hentk.targeting.bound.sketch import RelaxedMatch, sketch
from hentk.targeting.reach import check_reach

if TYPE_CHECKING:
    import pandas as pd

SECONDS = 10.0
MAX_LINKS = 100_000  # pairs times periods
ENDINGS = {
    "solved": "The relaxation is solved, so more time would not raise the bound.",
    "stalled": "The bound had stopped rising.",
    "limit": "The bound holds as it stands, and a longer run may raise it.",
}
OPENING = "No network for this problem"


@dataclass(frozen=True, repr=False)
class LowerBound:
    """No network for `problem` has a TAC below `cost` [$/y], when its areas are found by `area_method`.

    `history` holds the seconds at which the bound rose, and its value. `ending` is "solved", "stalled" or "limit".
    `matches` are those of the cheapest branch of the relaxation, which need not make a network.
    """

    problem: Problem
    cost: float
    area_method: str
    ending: str
    seconds: float
    history: tuple[tuple[float, float], ...]
    matches: tuple[RelaxedMatch, ...]
    method: str
    notes: tuple[str, ...]

    def __float__(self) -> float:
        return self.cost

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each of the relaxation's matches."""
        import pandas as pd

        table = pd.DataFrame(self.matches, columns=RelaxedMatch._fields)
        return self.problem.units.shown(table, t_hot="Mean hot side [°C]", t_cold="Mean cold side [°C]")

    @property
    def start(self) -> Network:
        """The matches laid out for `synthesise(problem, start=...)`, which mends them. It is seldom feasible itself."""
        return sketch(self.problem, self.matches)

    def gap(self, design: Design) -> float:
        """The largest share of a design's TAC that any other network could save: (TAC - bound) / |TAC|."""
        if not isinstance(design, Design):
            raise InputError(f"a bound is compared with a Design, not a {type(design).__name__}")
        if _costed(design.problem) != _costed(self.problem):
            raise InputError("this bound is for another problem: use lower_bound(design.problem)")
        curved = any(not stream.curve.is_linear for period in self.problem.periods for stream in period.streams)
        if curved and self.area_method == "integrated" != design.area_method:
            raise InputError(f"this bound is for integrated areas: ask for area_method={design.area_method!r}")
        for unit in design.network.units:
            if unit.u is not None:
                raise InputError(f"unit {unit.name!r} has its own U, but the bound takes U from the film coefficients")
        if any(isinstance(step, TemperatureStep) for path in design.network.paths.values() for step in path):
            raise InputError("the network has a temperature step, which changes the heat that the bound allows for")
        if design.tac < self.cost:
            raise HentkError(
                f"this network costs {design.tac:,.2f} $/y, less than the bound of {self.cost:,.2f} $/y. That is a "
                "fault in hentk: please report it, with the case and the network"
            )
        return (design.tac - self.cost) / abs(design.tac) if design.tac else math.inf if self.cost else 0.0

    def sentence(self, design: Design) -> str:
        """What the bound says of a design. The percentage is rounded up, and the bound down."""
        gap, floor = self.gap(design), f"{math.floor(self.cost):,} $/y"
        if self.cost <= 0:
            return (
                f"{OPENING} has a TAC below {floor}, so none saves more than {math.ceil(design.tac - self.cost):,} $/y."
            )
        return f"{OPENING} is more than {math.ceil(1000 * gap) / 10:g} % cheaper: none has a TAC below {floor}."

    def attach(self, design: Design) -> Design:
        """A copy of the design with the sentence among its notes, and so in its report and its saved file."""
        notes = tuple(note for note in design.notes if not note.startswith(OPENING))
        return dataclasses.replace(design, notes=notes).labelled(
            design.method, self.sentence(design), lower_bound=self.cost
        )

    def __repr__(self) -> str:
        return f"<LowerBound {self.problem.name!r}: no network costs less than {math.floor(self.cost):,} $/y>"


def _costed(problem: Problem) -> list[Any]:
    """All of a problem that bears on which networks are feasible and what they cost."""
    words = ("name", "source", "note", "published", "assumptions", "warnings", "units", "retrofit")
    return [getattr(problem, field.name) for field in dataclasses.fields(problem) if field.name not in words]


def lower_bound(
    problem: Problem,
    *,
    time_limit: float | None = None,
    effort: int | None = None,
    area_method: str = "integrated",
    progress: bool | Progress = False,
    stop: Event | None = None,
) -> LowerBound:
    """A TAC [$/y] that no network can beat, whatever its splits, mixing or repeated matches.

    The bound rises until `time_limit` [s] is up, 10 s by default, and holds whenever it stops: at Ctrl-C or `stop`
    too. `effort` limits the steps instead, and repeats exactly. A cost law's exponent must be 1 or less.

    >>> from hentk import CostLaw, Stream
    >>> streams = [Stream("H", 150, 50, cp=2, h=1), Stream("C", 30, 130, cp=2, h=1)]
    >>> round(lower_bound(Problem(streams, cost=CostLaw(1000, 100)), effort=500).cost, -1)  # one unit of 20 m²
    3000.0
    """
    settings = Settings(
        area_method=area_method, time_limit=time_limit, effort=effort, progress=progress, stop=stop or Event()
    )
    _check_assumptions(problem)
    run = Run(settings, "bounding", seconds=SECONDS)
    began = run.settings.elapsed()
    from hentk.targeting.bound.tree import Tree, prepare  # Numba is slow to import, and targets do without it

    prepare()
    run.excuse(run.settings.elapsed() - began)
    tree = Tree(problem, run)
    with run:
        tree.grow()
    cost, seconds = float(tree.bound), round(run.settings.elapsed(), 3)
    history = (*((at, value) for at, value in tree.history if value < cost), (seconds, cost))
    step = f", nodes down to {tree.duals[-1].grid.step:g} K apart" if tree.duals else ""
    method = f"Lagrangian relaxation by pairs of streams ({tree.splits + 1:,} branch(es){step})"
    matches = tuple(tree.matches)
    notes = (ENDINGS[tree.ending], *_left_out(problem))
    return LowerBound(problem, cost, area_method, tree.ending, seconds, history, matches, method, notes)


def with_bound(design: Design, **options: Any) -> Design:
    """A copy of a design that says how much cheaper any network could be. The options are `lower_bound`'s."""
    if not isinstance(design, Design):
        raise InputError(f"with_bound takes a Design, not a {type(design).__name__}")
    return lower_bound(design.problem, area_method=design.area_method, **options).attach(design)


def _check_assumptions(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"lower_bound takes a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    refuse_terms(problem, "the bound", takes=(*RULES, *PRICES, "limit", "outlet", "period_utilities", "soft", "shells"))
    for name in ("cost", "heater_cost", "cooler_cost"):
        if (law := getattr(problem, name)) and law.exponent > 1 and law.area:
            raise InputError(
                f"the bound needs a cost exponent of 1 or less, but that of {name} is {law.exponent:g}: two small "
                "units can then be cheaper than one large one, and the bound merges the units of each pair"
            )
    for p in range(len(problem.periods)):
        for utility in (problem.utility(name, p) for name in problem.utility_by_name):
            if utility.outlet == "vented" and utility.has_free_outlet and problem.utility_price(utility.name, p) < 0:
                raise InputError(f"{utility.name!r} is vented and has a negative price, so wasting it would earn money")
    if (links := sum(len(period.streams) ** 2 // 4 for period in problem.periods)) > MAX_LINKS:
        raise InputError(f"there are up to {links:,} matches over all periods; the bound's limit is {MAX_LINKS:,}")
    check_reach(problem)


def _left_out(problem: Problem) -> list[str]:
    """Notes on what the bound does not use."""
    rules = [name for name in ("max_units", "max_branches", *RULES) if getattr(problem.restrictions, name) is not None]
    rules += ["the shells' F_T"] * bool(problem.shells)
    notes = [
        f"The bound holds with or without {defaults.listed(rules, 9)}, so it does not show what they cost."
    ] * bool(rules)
    return notes + ["The bound is for a network of new units, not for a retrofit."] * bool(problem.retrofit)
