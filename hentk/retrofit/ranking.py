"""Single structural changes, ranked by what the plant costs once each is made (Chen, 2008, section 4.4.5)."""

import contextlib
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from operator import itemgetter
from typing import TYPE_CHECKING

from hentk.errors import InfeasibleError, InputError
from hentk.network import Network
from hentk.problem import Problem, checks
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.editing import with_idle_branches_shut
from hentk.retrofit.existing import Existing, described
from hentk.retrofit.headings import shown
from hentk.retrofit.moves import KINDS, moves
from hentk.retrofit.result import Retrofit
from hentk.runs.run import Run
from hentk.runs.settings import Progress, Settings
from hentk.synthesis import check_size

if TYPE_CHECKING:
    import pandas as pd

UNCHANGED = "none"
FIRST_SHAKES = 80  # new starts for the duties of the unchanged structure, which every gain is measured from
MANY = 500  # changes; fewer than this have fewer leaders
ROUNDS = ((60, 4), (20, 12), (6, 30))  # how many of the leading changes get how many more starts


@dataclass(frozen=True)
class Option:
    """One row of a ranking: a `kind` of change, `what` it is made to, and the `retrofit` that results."""

    kind: str
    what: str
    retrofit: Retrofit


@dataclass(frozen=True, repr=False)
class Ranking:
    """`options`, cheapest first, for the next change after those `accepted`. `ranking[n]` is row n's Retrofit."""

    options: tuple[Option, ...]
    accepted: tuple[Option, ...]
    _baseline: Baseline = field(compare=False)
    _kinds: tuple[str, ...]
    _settings: Settings = field(compare=False)
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.options)

    def __getitem__(self, row: int) -> Retrofit:
        return self._option(row).retrofit

    def __iter__(self) -> Iterator[Retrofit]:
        return (option.retrofit for option in self.options)

    def _option(self, row: int) -> Option:
        if checks.count(row, "the row of a ranking") >= len(self):
            raise InputError(f"the ranking has rows 0 to {len(self) - 1}, not {row}")
        return self.options[int(row)]

    @property
    def table(self) -> "pd.DataFrame":
        """Investment [$], saving [$/y], payback [y] and `tac` [$/y], all counted from the existing plant.

        `gain` [$/y] is what a change is worth over the row "none", which alters only duties, fractions and areas.
        """
        import pandas as pd

        reference = next((each.retrofit.tac for each in self.options if each.kind == UNCHANGED), math.nan)
        figures = ("hot_utility", "added_area", "investment", "saving", "payback", "tac")
        rows = [
            {"change": each.kind, "what": each.what}
            | {name: getattr(each.retrofit, name) for name in figures}
            | {"gain": reference - each.retrofit.tac}
            for each in self.options
        ]
        return shown(self._baseline.problem, pd.DataFrame(rows).rename_axis("row"))

    def accept(self, row: int = 0, *, kinds: Iterable[str] | None = None) -> "Ranking":
        """Make the change in this row, and rank those that could follow it: of the same `kinds`, unless given."""
        chosen, wanted = self._option(row), self._kinds if kinds is None else _checked(kinds)
        return _ranked(self._baseline, chosen.retrofit.network, (*self.accepted, chosen), wanted, self._settings)

    def __repr__(self) -> str:
        best = self.options[0]
        said = f"<Ranking of {len(self)} options; the best is {best.kind} ({best.what}), {best.retrofit.tac:,.0f} $/y>"
        return self._baseline.problem.in_units("\n".join((said, *self.notes)))

    def _repr_html_(self) -> str:
        from hentk.retrofit.figures import ranking_html

        return ranking_html(self)


def rank_changes(
    problem: Problem,
    existing: Existing,
    *,
    kinds: Iterable[str] = KINDS,
    start: Existing | None = None,
    area_method: str = "integrated",
    progress: bool | Progress = True,
    seed: int = 0,
) -> Ranking:
    """Try every single change to `existing`, each with its best duties and split fractions, and rank them by cost.

    `kinds` are among "new match", "resequence", "repipe" and "new split". Each match or unit has one row, for its
    best place. A change is left out if it is infeasible, not allowed by `problem.retrofit`, or left unused once the
    duties are optimised. `start` is a retrofit to go on from, and `seed` chooses the starting duties.
    Ctrl-C ranks the changes tried so far, with a note.
    """
    kinds = _checked(kinds)
    baseline = Baseline.of(problem, existing, area_method)
    check_size(problem)
    network = baseline.existing if start is None else described(problem, start)[0]
    return _ranked(baseline, network, (), kinds, Settings(progress=progress, seed=seed))


def _checked(kinds: Iterable[str]) -> tuple[str, ...]:
    kinds = (kinds,) if isinstance(kinds, str) else tuple(kinds)
    for kind in set(kinds) - set(KINDS):
        raise InputError(f"the kinds of change are {', '.join(KINDS)}, not {kind!r}")
    return kinds


def _ranked(
    baseline: Baseline,
    network: Network,
    accepted: tuple[Option, ...],
    kinds: tuple[str, ...],
    settings: Settings,
) -> Ranking:
    from hentk.retrofit.best_duties import DutyOptimiser

    optimiser = DutyOptimiser(baseline.problem, baseline.area_method, baseline.basis, settings.seed)
    run = Run(Settings(progress=settings.progress), "Ranking")
    run.finds = "ranking"

    def appraised(candidates: Iterable[Network]) -> Iterator[Retrofit]:
        for candidate in candidates:
            with contextlib.suppress(InfeasibleError):
                yield baseline.strictly(with_idle_branches_shut(candidate)).labelled("ranking")

    tuned = sorted(appraised([network, optimiser.best(network, FIRST_SHAKES)[1]]), key=lambda retrofit: retrofit.tac)
    best = [Option(UNCHANGED, "duties, fractions and areas only", retrofit) for retrofit in tuned[:1]]
    every = moves(baseline.problem, tuned[0].network if tuned else network, kinds, baseline.existing.by_name)
    allowed = [move for move in every if baseline.allows(move.network)]
    tried = []
    with run:
        run.effort = len(allowed)
        for move in allowed:
            run.step()
            if math.isfinite((found := optimiser.best(move.network, 0, move.is_used_by))[0]):
                tried.append((*found, move))
        tried.sort(key=itemgetter(0))
        for most, shakes in ROUNDS:
            leaders = math.ceil(most * min(max(len(tried) / MANY, 0.2), 1.0))
            again = [(*optimiser.best(start, shakes, move.is_used_by), move) for _, start, move in tried[:leaders]]
            tried[:leaders] = sorted(
                (min(pair, key=itemgetter(0)) for pair in zip(tried, again, strict=False)), key=itemgetter(0)
            )
    places = defaultdict(list)
    for _, changed, move in sorted(tried, key=itemgetter(0)):
        places[move.kind, move.what].append(changed)
    for (kind, what), networks in places.items():
        best += [Option(kind, what, retrofit) for retrofit in islice(appraised(networks), 1)]
    if not best:
        run.reraise()
        raise InfeasibleError("neither the network nor any single change to it meets the problem's terms")
    options = sorted(best, key=lambda option: option.retrofit.tac)
    return Ranking(tuple(options), accepted, baseline, kinds, settings, tuple(run.notes))
