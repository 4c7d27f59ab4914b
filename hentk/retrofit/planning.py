"""A road map: the best first change, then the best next one, each made to the plant as the last has left it."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate, islice
from operator import itemgetter
from typing import TYPE_CHECKING

from hentk.errors import InfeasibleError
from hentk.network import Design
from hentk.problem import Problem, checks, defaults
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.comparison import compare
from hentk.retrofit.editing import with_idle_branches_shut
from hentk.retrofit.existing import Existing, exchangers_of, rated
from hentk.retrofit.headings import shown
from hentk.retrofit.moves import KINDS, Move, moves
from hentk.retrofit.optimisation import mending, optimise
from hentk.retrofit.ranking import UNCHANGED, Option
from hentk.retrofit.result import Retrofit
from hentk.runs.run import Run
from hentk.runs.settings import Progress, Settings
from hentk.synthesis import check_size

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

GAS = 0.224  # kg of CO₂ in a kWh of heat: natural gas at 56.1 kg/GJ (IPCC, 2006), fired at 90 % efficiency
WORTHWHILE = 1e-4  # share of the TAC that a step must gain
SHORT_LIST = 30  # changes that are optimised exactly, after an estimate of them all
LEADERS, SHAKES = 6, 4  # the changes that get more starts for their duties, and how many
MENDING_EFFORT, MENDING_YEARS = 6000, 0.01  # so short a life that only the investment counts


@dataclass(frozen=True, repr=False)
class RoadMap:
    """`steps` in order. `road_map[n]` is step n + 1 as a Retrofit of the plant that the steps before it have left."""

    problem: Problem
    steps: tuple[Option, ...]
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.steps)

    def __getitem__(self, step: int) -> Retrofit:
        return self.steps[step].retrofit

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each step, with the investment [$], saving [$/y], CO₂ saved [t/y] and payback [y] up to it.

        The columns that start with `step_` are the step's own.
        """
        import pandas as pd

        own = [step.retrofit for step in self.steps]
        investments, savings = (
            list(accumulate(getattr(each, name) for each in own)) for name in ("investment", "saving")
        )
        table = pd.DataFrame(
            {
                "change": [step.kind for step in self.steps],
                "what": [step.what for step in self.steps],
                "hot_utility": [each.hot_utility for each in own],
                "investment": investments,
                "saving": savings,
                "co2_saved": list(accumulate(map(_co2_saved, own))),
                "payback": [
                    cost and (cost / gain if gain > 0 else math.inf)
                    for cost, gain in zip(investments, savings, strict=True)
                ],
                **{
                    f"step_{name}": [getattr(each, name) for each in own]
                    for name in ("investment", "saving", "payback")
                },
            },
            index=pd.RangeIndex(1, len(own) + 1, name="step"),
        )
        return shown(self.problem, table)

    @property
    def work_list(self) -> "pd.DataFrame":
        """The work lists of all the steps, one after another."""
        import pandas as pd

        lists = (step.retrofit.work_list.itertuples(index=False) for step in self.steps)
        rows = [(number, *row) for number, own in enumerate(lists, 1) for row in own]
        return shown(
            self.problem, pd.DataFrame(rows, columns=["step", "unit", "change", "added_area", "cost", "detail"])
        )

    def plot(self) -> "Figure":
        """The saving against the investment, step by step."""
        from hentk.retrofit.figures import saving_against_investment

        return saving_against_investment(self)

    def __repr__(self) -> str:
        investment, saving = (sum(getattr(s.retrofit, name) for s in self.steps) for name in ("investment", "saving"))
        return self.problem.in_units(
            f"<RoadMap of {len(self)} step(s): invest {investment:,.0f} $, save {saving:,.0f} $/y>"
        )

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import road_map_html

        return road_map_html(self)


def road_map(
    problem: Problem,
    existing: Existing,
    *,
    steps: int = 5,
    area_method: str = "integrated",
    seed: int = 0,
    progress: bool | Progress = True,
) -> RoadMap:
    """Up to `steps` changes in a row, each the one that lowers the TAC most. It ends sooner if no other change pays.

    A step enlarges, resequences or repipes one unit, or adds one match or one split. It also buys any area that a
    stream with no heater or cooler then needs to stay on target. What a step has bought stays, and the limits in
    `problem.retrofit` count over all the steps. If the plant misses a target or breaks a rule, the first step is the
    cheapest way found to mend that. Ctrl-C returns the steps found so far, with a note.
    """
    stage = first = Baseline.of(problem, existing, area_method)
    check_size(first.problem)
    found, notes = list[Option](), list(first.notes)
    run = Run(Settings(progress=progress, seed=seed, effort=checks.count(steps, "steps", at_least=1)), "Road map")
    run.finds = "road map"
    with run:
        while True:
            run.step()
            step = (None if found else _mended(stage, run, notes)) or _best_step(stage, run)
            if step is None:
                notes.append("No further single change pays." if found else "No single change pays.")
                break
            found.append(step)
            stage = _after(stage, step.retrofit)
    if not first.problem.has_co2:
        hours = first.problem.hours or defaults.HOURS
        notes.append(
            f"CO₂ assumed: {GAS} kg for each kWh of heating (natural gas) over {hours:,g} hours a year. "
            "State a utility's co2 to change it."
        )
    return RoadMap(first.problem, tuple(found), (*notes, *run.notes))


def _co2_saved(retrofit: Retrofit) -> float:
    problem, plant, method = retrofit.problem, retrofit.existing, retrofit.area_method
    before = Design(problem, plant, method, rated(problem, plant, method))
    if before.co2 is None or retrofit.co2 is None:
        return (before.hot_utility - retrofit.hot_utility) * GAS * (problem.hours or defaults.HOURS) / 1000
    return before.co2 - retrofit.co2


def _mended(stage: Baseline, run: Run, notes: list[str]) -> Option | None:
    """The smallest investment that makes the plant meet its targets and rules; None if it meets them already."""
    try:
        stage.strictly(stage.existing)
    except InfeasibleError as error:
        notes.append(mending(stage, error.faults))
    else:
        return None
    thrifty = stage.problem.replace(retrofit=stage.terms.replace(objective="npv", years=MENDING_YEARS, interest=0.0))
    options = {"effort": MENDING_EFFORT, "seed": run.settings.seed, "stop": run.settings.stop, "progress": False}
    cheapest = optimise(thrifty, stage.existing, area_method=stage.area_method, base_cost=stage.base_cost, **options)  # type: ignore[arg-type]
    retrofit = dataclasses.replace(stage, notes=()).strictly(cheapest.network).labelled("road map")
    bought = dict.fromkeys(change.unit for change in retrofit.changes if change.cost)
    return Option("mend", ", ".join(bought) or "duties and fractions only", retrofit)


def _best_step(stage: Baseline, run: Run) -> Option | None:
    """The single change that lowers the TAC most, if any does."""
    from hentk.retrofit.best_duties import DutyOptimiser

    problem, plant = stage.problem, stage.existing
    exchangers = exchangers_of(problem, plant)
    trimmed = {side for unit in plant.units if unit not in exchangers for side in (unit.hot, unit.cold)}
    trimmed |= {stream.name for stream in problem.streams if stream.soft}
    frozen = [unit.name for unit in exchangers if trimmed >= {unit.hot, unit.cold}]
    caps = {unit.name: cap for unit in plant.units if (cap := stage.terms.added_area_cap(unit.name)) is not None}
    every = list(moves(problem, plant, KINDS, plant.by_name))
    tried, screened = [], []
    for name in ("", *(unit.name for unit in exchangers)):
        terms = stage.terms.replace(max_added_area=caps | {other: 0.0 for other in frozen if other != name})
        optimiser = DutyOptimiser(
            problem, stage.area_method, dataclasses.replace(stage, terms=terms).basis, run.settings.seed
        )
        own = (
            Move("added area", name, plant, ([name],))
            if name
            else Move(UNCHANGED, "duties and fractions only", plant, ())
        )
        tried.append((*optimiser.best(plant, SHAKES, own.is_used_by), own, optimiser))
        for move in (move for move in every if move.moved == name):
            run.check()
            screened.append((optimiser.estimate(move.network), move, optimiser))
    allowed = (each for each in sorted(screened, key=itemgetter(0)) if stage.allows(each[1].network))
    for _, move, optimiser in islice(allowed, SHORT_LIST):
        tried.append((*optimiser.best(move.network, 0, move.is_used_by), move, optimiser))
    unchanged = tried[0]
    leaders = sorted((each for each in tried[1:] if math.isfinite(each[0])), key=itemgetter(0))[:LEADERS]
    again = [(*each.best(network, SHAKES, move.is_used_by), move, each) for _, network, move, each in leaders]

    def options() -> Iterator[Option]:
        for _, network, move, _ in [unchanged, *leaders, *again]:
            with contextlib.suppress(InfeasibleError):
                retrofit = dataclasses.replace(stage, notes=()).strictly(with_idle_branches_shut(network))
                yield Option(move.kind, move.what, retrofit.labelled("road map"))

    # The plant as it stands comes first, then its best settings, so a change must gain on both to be chosen.
    best, cost = None, stage.appraise(plant).tac
    for option in options():
        if option.retrofit.tac < cost - WORTHWHILE * abs(cost):
            best, cost = option, option.retrofit.tac
    return best


def _after(stage: Baseline, step: Retrofit) -> Baseline:
    """The plant once a step is built, with what is left of the limits on changes and on added area."""
    made = stage.counts(step.network, compare(stage.existing, step.network), step.changes)
    added = {change.unit: change.added_area for change in step.changes if change.added_area}
    caps = {
        u.name: max(cap - added.get(u.name, 0.0), 0.0)
        for u in stage.existing.units
        if (cap := stage.cap(u)) is not None
    }
    limits = {name: limit - made.get(name, 0) for name, limit in stage.terms.limits.items()}
    problem = stage.problem.replace(retrofit=stage.terms.replace(limits=limits, max_added_area=caps or None))
    return Baseline.of(problem, step.as_built, stage.area_method, step.operating_cost)
