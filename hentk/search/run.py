"""Running restarts on an executor until the time or the effort is spent."""

import math
import os
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeAlias

from hentk.errors import HentkError, InfeasibleError
from hentk.network import Design, Network
from hentk.problem import Problem
from hentk.runs.run import POLL, Run
from hentk.runs.settings import Settings
from hentk.search.parts import Pool, assemble
from hentk.search.population import ANY, Plan, Population
from hentk.search.restart import Outcome, Restart, run_restart
from hentk.search.retrofit_basis import RetrofitBasis

REPEATABLE_LAG = 8  # restarts under way at once when the answer must not depend on the executor
RETRIES = 2  # of a restart whose worker was lost, before it is run here
AGREED_MOVES = (150_000, 1_500_000)  # without gain, after which a run ends if its restarts agree: by default, and else
MIX_MOVES = 20_000  # between one mix of parts and the next, at least
ASSURED_MOVES = 3000  # for one period, that are tried even if start-up has used the time limit,
ASSURED_SECONDS = 2.0  # unless they take longer than this
IMPROVING = 0.003  # share of the cost gained in the second half of a run that was cut short
GLANCE = 1500  # moves for each stream, below which a run is cut short unless three fresh restarts agree
GRACE = 2.0  # s that restarts get to hand in their best after the end

PopulationMaker: TypeAlias = Callable[[Callable[[Network], float], int, int], Population]


class _Job(NamedTuple):
    restart: Restart
    future: Future[Outcome]
    attempt: int


class Search(Run):
    """One search. Results are taken in the order of submission, so timing never changes what is tried next."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        rated: Callable[[Network], Design],
        basis: RetrofitBasis | None,
        population: PopulationMaker = Population,
    ) -> None:
        self.population = population(lambda network: rated(network).tac, len(problem.streams), settings.seed)
        super().__init__(settings, seconds=self.population.seconds)
        self._patience = AGREED_MOVES[settings.time_limit is not None]
        self.problem, self.basis, self._rated = problem, basis, rated
        self._pool, self._moves_at_mix = Pool(len(problem.streams)), 0
        self._name = uuid.uuid4().hex
        self._halt = threading.Event()
        self._jobs: deque[_Job] = deque()
        self._submitted = self._planned = self._moves_at_gain = self._fresh = self._agreeing = 0
        self._ends = self.settings.time_limit or math.inf
        self._assured = min(math.ceil(ASSURED_MOVES / len(problem.periods)), settings.effort or ASSURED_MOVES)
        self._assured_until = 0.0  # s on the run's clock
        self._gains: list[tuple[int, float]] = []  # moves, and the best cost from then on

    def offer(self, network: Network | None) -> float | None:
        """Rate a network and keep it if it is among the best."""
        before = self.population.records()
        cost = self.population.offer(network) if network else None
        if cost is not None:
            best = self.population.members[0]
            if self.record(best.cost, partial(self._save, best.network)):
                self._gains.append((self.work, best.cost))
            records = self.population.records().items()
            if any(now < before.get(goal, math.inf) - 1e-5 * abs(now) for goal, now in records):
                self._moves_at_gain, self._fresh, self._agreeing = self.work, 0, 0
        return cost

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the run went, such as that time ran out while it was still improving."""
        settings, notes = self.settings, super().notes
        if self.interrupted or not self._gains or self._agreed() or self.work >= (settings.effort or math.inf):
            return notes
        halfway = min((cost for work, cost in self._gains if 2 * work <= self.work), default=math.inf)
        cost = self._gains[-1][1]
        unsettled = halfway - cost > IMPROVING * abs(cost) or self.work < GLANCE * len(self.problem.streams)
        if unsettled and self._agreeing < 3:
            notes.append(
                f"The time limit cut the search short while it was still improving, after {self.work:,} structures. "
                "A longer run may well find a cheaper network."
            )
        return notes

    def _agreed(self) -> bool:
        """Whether most fresh restarts find the best network, and a long stretch has brought no gain."""
        return self.work - self._moves_at_gain > self._patience and 2 * self._agreeing > self._fresh >= 8

    def _owes(self, moves: int) -> bool:
        """Whether so few moves are less than every run is assured of."""
        return moves < self._assured and self.settings.elapsed() < self._assured_until

    def _save(self, network: Network, path: str | Path) -> None:
        self._rated(network).labelled("search", "A checkpoint.").save(path)

    def search(self, reserve: float = 0.0) -> list[Network]:
        """Search, keeping back `reserve` [s] of the time limit. Return the best networks, cheapest first."""
        settings = self.settings
        self.reserve = reserve + min(0.03 * self._ends, 0.15 + 0.004 * len(self.problem.streams))
        self._ends -= self.reserve
        self.offer(settings.start)
        self.offer(self.basis.existing if self.basis else None)
        self._assured_until = settings.elapsed() + ASSURED_SECONDS
        with self, ThreadPoolExecutor(cores(), "hentk") as self._local, ExitStack() as stack:
            stack.callback(self._abandon)
            with self.interruptible():
                while (self._fill() or self._jobs) and not self.interrupted:
                    if self.history and not (self.remaining() or self._owes(self.work)):
                        break
                    if wait([self._jobs[0].future], timeout=POLL).done:
                        self._collect()
                        if self.work - self._moves_at_mix > max(MIX_MOVES, self.work // 12):
                            self._mix()
                    self.report()
            self._halt.set()
            self._drain()
            if not self.interrupted:
                self._mix()
        if not self.population.members:
            reason = "it was stopped early" if self.interrupted else "the restrictions or the approach may allow none"
            raise InfeasibleError(f"the search found no feasible network: {reason}", self.population.faults)
        return [member.network for member in self.population.members]

    def _fill(self) -> bool:
        """Submit restarts until enough are under way; False once no more are due."""
        settings, effort = self.settings, self.settings.effort
        lag = REPEATABLE_LAG if effort else 4 * cores() if settings.executor else cores() + 1
        while len(self._jobs) < lag:
            owed = self._owes(self._planned)
            late = self._ends - settings.elapsed() < 0.02 and not owed
            if self._submitted and (late or (self._planned >= effort if effort else self._agreed())):
                return False
            plan = self.population.plan(self._submitted)
            if self._submitted == 0 and settings.start:
                plan = Plan(settings.start, plan.moves, 0.02)
            if self.problem.restrictions.max_units and not self.basis and self._submitted % 2:
                plan = plan._replace(lenient=True)
            moves = min(plan.moves, effort - self._planned) if effort else plan.moves
            seed = settings.seed * 1_000_003 + self._submitted
            start = plan.start or (settings.start if self.basis and self._submitted % 2 else None)
            ends = max(self._ends, self._assured_until) if owed else self._ends
            self._jobs.append(self._submit(self._restart(plan._replace(start=start, moves=moves), seed, ends), 0))
            self._submitted, self._planned = self._submitted + 1, self._planned + moves
        return True

    def _restart(self, plan: Plan, seed: int, ends: float) -> Restart:
        deadline, hurry = time.time() + ends - self.settings.elapsed(), not self.settings.effort
        task = (self._name, self.problem, self.settings.area_method, self.basis)
        aims = (plan.lenient, plan.goal, self.population.by_size)
        return Restart(*task, plan.start, seed, plan.moves, plan.warmth, deadline, hurry, *aims)

    def _mix(self) -> None:
        """Put together the best networks that the parts of all the restarts so far can make."""
        self._moves_at_mix = self.work
        for goal, cost in self.population.records().items():
            seconds = min(self.settings.remaining() / 4, 1e6)
            if seconds > 0.01 and (parts := self._pool.best_mix(cost, seconds, self.settings.stop, goal)):
                plan = Plan(assemble(self.problem, parts), 0, 1.0, goal=goal)
                outcome = run_restart(self._restart(plan, self.settings.seed, self._ends))
                self._pool.add(outcome.parts)
                self.offer(outcome.network)

    def _submit(self, restart: Restart, attempt: int) -> _Job:
        executor: Executor | None = self.settings.executor
        if executor and attempt <= RETRIES:
            with suppress(BrokenExecutor):
                return _Job(restart, executor.submit(run_restart, restart), attempt)
        return _Job(restart, self._local.submit(run_restart, restart, self._halt), RETRIES + 1)

    def _collect(self) -> None:
        job = self._jobs[0]
        try:
            outcome = job.future.result()
        except (Exception, CancelledError) as error:
            # Each executor reports a lost worker in its own way. A real fault shows again when run here.
            if isinstance(error, HentkError) or job.attempt > RETRIES:
                raise
            self._jobs[0] = self._submit(job.restart, job.attempt + 1)
            return
        self._jobs.popleft()
        self.work += outcome.moves
        self._pool.add(outcome.parts)
        cost = self.offer(outcome.network)
        if cost is None:
            self.population.note_failure(outcome.network, outcome.guide, outcome.unmet)
        if job.restart.start is None and job.restart.goal == ANY:
            self._fresh += 1
            self._agreeing += cost is not None and cost <= self.history[-1][1] + 1e-5 * abs(cost)

    def _drain(self) -> None:
        """Take in what the restarts under way have found."""
        running, patience = list(self._jobs), GRACE if self.history else None
        if self.history:
            # Dask's futures never say that they are running, and cancelling one throws its work away.
            if not self.settings.executor or any(job.future.running() for job in running if job.attempt <= RETRIES):
                running = [job for job in running if not job.future.cancel()]
            if self.settings.executor:  # whose workers keep to the deadline, but cannot hear a stop
                patience = 0.1 if self.interrupted else min(max(self.settings.remaining(), GRACE / 4), GRACE)
        wait([job.future for job in running], timeout=patience)
        for job in running:
            if job.future.done() and not job.future.cancelled() and not job.future.exception():
                self._jobs = deque([job])
                self._collect()

    def _abandon(self) -> None:
        self._halt.set()
        for job in self._jobs:
            job.future.cancel()


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
