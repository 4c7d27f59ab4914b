"""The MINLP by decomposition: change a few binaries, solve the NLP that is left, and keep the best answer.

Branch and bound on the big-M form has so weak a relaxation that APOPT finds nothing on all but the smallest
problems, and it loses its incumbent when it is stopped. The NLP of one structure takes a moment.
"""

import math
import random
from collections.abc import Callable, Collection, Iterable

from hentk.models.first_guess import first_guess
from hentk.models.solver import SolverError, SolverUnavailableError
from hentk.models.subproblem import Outcome, Subproblem
from hentk.models.superstructure import END, Duties, Match, breaches, groups, most_duty

DEFAULT_EFFORT = 300  # structures, with neither an effort nor a time limit
PATIENCE = 12  # structures tried without a better one, for each match on offer, before giving up early
DRY_DRAWS = 400  # draws in a row that give no new structure, before the neighbourhood counts as used up
SETBACK = 0.004  # the usual share by which an accepted step may be worse
RETURN_AFTER = 60  # structures tried without a better one, before going back to the best
MARGINS = (0.0, 10.0)  # K over the minimum approach: one guess that saves energy, and one that saves area
LONGEST_GUESS = 30.0  # s; HiGHS cannot be interrupted
FIRST_DUTY = 0.3  # share of its most duty at which a new match starts; at none, a concave cost would hold it there

Structure = dict[Match, tuple[float, ...]]


class Walk:
    """A walk over the structures that can be made of `matches`. `best` always holds the incumbent.

    If `stages_matter`, the objective tells apart two structures that differ only in their stages' numbers.
    `report` is called with the walk after each structure.
    """

    def __init__(
        self,
        subproblem: Subproblem,
        matches: Iterable[Match],
        *,
        stages_matter: bool = False,
        report: Callable[["Walk"], None] | None = None,
    ) -> None:
        self.subproblem, self.problem, self.settings = subproblem, subproblem.problem, subproblem.settings
        self.stages_matter, self.report = stages_matter or bool(subproblem.keep), report
        periods = range(len(self.problem.periods))
        self.most = {
            m: tuple(most_duty(self.problem, m, p) for p in periods) for m in sorted({*matches, *subproblem.keep})
        }
        self.random = random.Random(self.settings.seed)
        self.effort = self.settings.effort or (math.inf if self.settings.time_limit else DEFAULT_EFFORT)
        self.solved: dict[frozenset[Match], Outcome | None] = {}
        self.seen: set[object] = set()
        self.best: Outcome | None = None
        self.tried = self.improved_at = 0
        self.crash: SolverError | None = None

    def run(self, start: Duties | None = None) -> Outcome | None:
        """Walk from `start`, or from the MILP's guesses, until the effort, the time or the patience is spent."""
        if start is not None:
            self._try(self._within_limits({match: tuple(duties) for match, duties in start.items()}))
        if self.best is None or self.best.design is None:
            self._begin()
        current, dry, returned_at = self.best, 0, 0
        while self._may_go_on() and dry < DRY_DRAWS:
            if self.tried - max(self.improved_at, returned_at) > RETURN_AFTER:
                current, returned_at = self.best, self.tried
            before, structure = self.tried, self._slid(current.duties) if current else {}
            outcome = self._step(structure, 1 + dry // 100)
            dry = 0 if self.tried > before else dry + 1
            if outcome and (current is None or self._accepts(current, outcome, 1 + dry / 20)):
                current = outcome
        return self.best

    def offer(self, outcome: Outcome | None) -> None:
        """Keep this outcome if it is the best so far."""
        if outcome and (self.best is None or outcome.rank < self.best.rank):
            if self.best is None or abs(outcome.value - self.best.value) > 1e-6 * abs(self.best.value):
                self.improved_at = self.tried
            self.best = outcome

    def _begin(self) -> None:
        """Utilities alone give an answer at once, wherever they can; the MILP then gives a good one."""
        self._try(self._within_limits(self._with_utilities({}, [stream.name for stream in self.problem.streams])))
        for margin in MARGINS:
            if self._may_go_on():
                seconds, keep = min(self.settings.remaining() / 3, LONGEST_GUESS), self.subproblem.keep
                matches, stop = list(self.most), self.settings.stop
                if guess := first_guess(self.problem, matches, keep=keep, margin=margin, time_limit=seconds, stop=stop):
                    self._mended(guess)

    def _may_go_on(self) -> bool:
        patient = self.tried - self.improved_at < PATIENCE * len(self.most)
        return patient and self.tried < self.effort and self.settings.remaining() > 0

    def _accepts(self, current: Outcome, outcome: Outcome, boldness: float) -> bool:
        setback = boldness * SETBACK * abs(current.value) * self.random.expovariate(1)
        return outcome.rank < (current.rank[0], current.value + setback)

    def _step(self, structure: Structure, changes: int) -> Outcome | None:
        """Add, drop or move units."""
        changed = dict(structure)
        for _ in range(changes + (self.random.random() < 0.25)):
            changed = self.random.choices((self._add, self._drop, self._move), (4, 2, 4))[0](changed)
        bare = {stream.name for stream in self.problem.streams} - {name for match in changed for name in match[:2]}
        return self._mended(self._with_utilities(changed, bare))

    def _mended(self, structure: Structure) -> Outcome | None:
        """Try a structure; and if a stream is left short, try again with a utility on it."""
        outcome = self._try(structure)
        if outcome and outcome.short and self._may_go_on():
            return self._try(self._with_utilities(outcome.duties, outcome.short)) or outcome
        return outcome

    def _try(self, structure: Structure) -> Outcome | None:
        matches = frozenset(structure)
        if matches in self.solved:
            return self.solved[matches]
        if breaches(self.problem, matches) or self._layout(matches) in self.seen:
            return None
        try:
            outcome = self.subproblem.solve(structure, known=self.solved)
        except SolverUnavailableError:
            raise
        except SolverError as error:  # one structure's crash need not end the run
            outcome, self.crash = None, error
        self.tried += 1
        self.solved[matches] = outcome
        self.seen.add(self._layout(matches))
        if outcome:
            self.solved.setdefault(frozenset(outcome.duties), outcome)
            self.seen.add(self._layout(outcome.duties))
        self.offer(outcome)
        if self.report:
            self.report(self)
        return outcome

    def _layout(self, matches: Collection[Match]) -> object:
        if self.stages_matter:
            return frozenset(matches)
        rows = (groups(self.problem, stream, matches) for stream in self.problem.streams)
        return tuple(tuple(tuple(match[:2] for match in group) for group in row) for row in rows)

    def _add(self, structure: Structure, among: Iterable[Match] | None = None) -> Structure:
        offers = [match for match in (self.most if among is None else among) if match not in structure]
        offers = self.random.sample(offers, min(len(offers), 12))
        weights = [self._promise(structure, match) for match in offers]
        if not any(weights):
            return structure
        (new,) = self.random.choices(offers, weights)
        duties = tuple(FIRST_DUTY * most for most in self.most[new])
        return {match: self._making_room(structure, match, new, duties) for match in structure} | {new: duties}

    def _promise(self, structure: Structure, match: Match) -> float:
        """A weight for drawing a new match: high if it is large, and its inlets are now far enough apart."""
        if breaches(self.problem, [*structure, match]) > breaches(self.problem, structure):
            return 0.0
        period = max(range(len(self.problem.periods)), key=self.most[match].__getitem__)
        inlets = []
        for name, sign in ((match.hot, 1), (match.cold, -1)):
            if name in self.problem.utility_by_name:
                inlets.append(self.problem.utility(name, period).t_supply)
            elif stream := self.problem.periods[period].by_name.get(name):
                earlier = (
                    m for m in structure if name in m[:2] and m.stage != END and sign * (match.stage - m.stage) > 0
                )
                heat = sum(structure[m][period] for m in earlier) if match.stage != END else 0.0
                inlets.append(float(stream.curve.temperature(heat)))
        clear = len(inlets) == 2 and inlets[0] - inlets[1] > self.problem.emat
        return math.sqrt(self.most[match][period]) * (1.0 if clear else 0.1)

    def _making_room(
        self, structure: Structure, old: Match, new: Match, duties: tuple[float, ...]
    ) -> tuple[float, ...]:
        shared = [name for name in old[:2] if name in new[:2] and name not in self.problem.utility_by_name]
        kept = list(structure[old])
        for p, period in enumerate(self.problem.periods):
            for stream in (period.by_name[name] for name in shared[:1] if name in period.by_name):
                others = sum(each[p] for match, each in structure.items() if stream.name in match[:2])
                kept[p] *= min((stream.duty - duties[p]) / others, 1.0) if others else 1.0
        return tuple(kept)

    def _chosen(self, structure: Structure) -> Match | None:
        """A unit to give up; the small ones more often."""
        free = sorted(match for match in structure if match not in self.subproblem.keep)
        weights = [1 / (sum(structure[match]) + 1e-6) ** 0.3 for match in free]
        return self.random.choices(free, weights)[0] if free else None

    def _drop(self, structure: Structure) -> Structure:
        gone = self._chosen(structure)
        return {match: duties for match, duties in structure.items() if match != gone}

    def _move(self, structure: Structure) -> Structure:
        """Put a unit in another stage, or give one of its streams another partner."""
        if (gone := self._chosen(structure)) is None:
            return structure
        rest = {match: duties for match, duties in structure.items() if match != gone}
        same_pair = [m for m in self.most if m[:2] == gone[:2] and m not in structure]
        if same_pair and self.random.random() < 0.4:
            return rest | {self.random.choice(same_pair): structure[gone]}
        streams = set(gone[:2]) - self.problem.utility_by_name.keys()
        return self._add(rest, (m for m in self.most if m != gone and streams.intersection(m[:2])))

    def _slid(self, structure: Structure) -> Structure:
        """The same network with units slid along into empty stages, which opens other gaps for a new one."""
        for _ in range(0 if self.stages_matter else len(structure)):
            first, by = self.random.choice(sorted(structure)), self.random.choice((-1, 1))
            if first.stage == END or first.stage + by == END:
                continue
            joined = {first}
            for _ in range(3):  # units that share a split slide together
                names = {name for match in joined for name in match[:2]}
                joined = {m for m in structure if m.stage == first.stage and names.intersection(m[:2])}
            slid = {m._replace(stage=m.stage + by) if m in joined else m: q for m, q in structure.items()}
            if (
                len(slid) == len(structure)
                and slid.keys() <= self.most.keys()
                and self._layout(slid) == self._layout(structure)
            ):
                structure = slid
        return structure

    def _with_utilities(self, structure: Structure, streams: Collection[str]) -> Structure:
        ends = (m for m in self.most if m.stage == END and m not in structure and any(s in m[:2] for s in streams))
        return structure | {match: (0.0,) * len(self.problem.periods) for match in ends}

    def _within_limits(self, structure: Structure) -> Structure:
        """A first structure mended to hold the kept and required matches, and to meet the limits on units."""
        nothing = (0.0,) * len(self.problem.periods)
        structure = dict.fromkeys(self.subproblem.keep, nothing) | structure
        for pair in self.problem.restrictions.required:
            offers = [match for match in self.most if match[:2] == pair]
            if offers and not structure.keys() & offers:
                structure[min(offers, key=lambda m: breaches(self.problem, [*structure, m]))] = nothing
        for match in sorted(structure.keys() - set(self.subproblem.keep), key=lambda m: (sum(structure[m]), m)):
            if breaches(self.problem, structure.keys() - {match}) < breaches(self.problem, structure):
                del structure[match]
        return structure
