"""Running restarts on an executor until the time or the effort is spent."""

import dataclasses
import math
import os
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from typing import NamedTuple

from hentk.errors import HentkError, InfeasibleError
from hentk.network import Network
from hentk.problem import Problem
from hentk.runs.progress import reporter
from hentk.runs.settings import STOPPED_EARLY, Settings
from hentk.search.parts import Pool, assemble
from hentk.search.population import Plan, Population
from hentk.search.restart import Outcome, Restart, run_restart
from hentk.search.retrofit_basis import RetrofitBasis

DEFAULT_SECONDS = 10.0
REPEATABLE_LAG = 8  # restarts under way at once when the answer must not depend on the executor
RETRIES = 2  # of a restart whose worker was lost, before it is run here
AGREED_MOVES = (150_000, 1_500_000)  # without gain, after which a run ends if its restarts agree: by default, and else
MIX_MOVES = 20_000  # between one mix of parts and the next, at least
GRACE = 2.0  # s that restarts get to hand in their best after the end


class _Job(NamedTuple):
    restart: Restart
    future: Future[Outcome]
    attempt: int


class Run:
    """One search. Results are taken in the order of submission, so timing never changes what is tried next."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        score: Callable[[Network], float],
        basis: RetrofitBasis | None = None,
        on_best: Callable[[Network], None] | None = None,
    ) -> None:
        self._patience = AGREED_MOVES[settings.time_limit is not None]
        self.settings = settings = with_default_limit(settings)
        self.problem, self.basis, self._on_best = problem, basis, on_best
        self.population = Population(score, len(problem.streams), settings.seed)
        self.history: list[tuple[float, float]] = []  # seconds, and the best cost from then on
        self.moves = 0
        self.interrupted = False
        self._pool, self._moves_at_mix = Pool(len(problem.streams)), 0
        self._name = uuid.uuid4().hex
        self._halt = threading.Event()
        self._jobs: deque[_Job] = deque()
        self._submitted = self._planned = self._moves_at_gain = self._fresh = self._agreeing = 0
        self._ends = settings.time_limit or math.inf

    def offer(self, network: Network | None) -> float | None:
        """Rate a network and keep it if it is among the best."""
        cost = self.population.offer(network) if network else None
        if cost is not None and (not self.history or self.population.members[0].cost < self.history[-1][1]):
            best = self.population.members[0]
            if not self.history or best.cost < self.history[-1][1] - 1e-5 * abs(best.cost):
                self._moves_at_gain, self._fresh, self._agreeing = self.moves, 0, 0
            self.history.append((round(self.settings.elapsed(), 3), best.cost))
            if self._on_best:
                self._on_best(best.network)
        return cost

    def search(self, reserve: float = 0.0) -> list[Network]:
        """Search, keeping back `reserve` [s] of the time limit. Return the best networks, cheapest first."""
        settings = self.settings
        self._ends -= reserve + min(0.03 * self._ends, 0.15 + 0.004 * len(self.problem.streams))
        self.offer(settings.start)
        self.offer(self.basis.existing if self.basis else None)
        with ExitStack() as stack:
            report = stack.enter_context(reporter(settings.progress))
            self._local = stack.enter_context(ThreadPoolExecutor(cores(), "hentk"))
            stack.callback(self._abandon)
            try:
                while self._fill() or self._jobs:
                    if settings.stop.is_set() or (settings.elapsed() > self._ends and self.history):
                        break
                    if wait([self._jobs[0].future], timeout=0.05).done:
                        self._collect()
                        if self.moves - self._moves_at_mix > max(MIX_MOVES, self.moves // 12):
                            self._mix()
                    report(self._share_done(), self.history[-1][1] if self.history else None)
            except KeyboardInterrupt:
                self.interrupted = True
            self.interrupted |= settings.stop.is_set()
            self._halt.set()
            with suppress(KeyboardInterrupt):
                self._drain()
                if not self.interrupted:
                    self._mix()
                report(self._share_done() if self.interrupted else 1.0, self.history[-1][1] if self.history else None)
        if not self.population.members:
            reason = "it was stopped early" if self.interrupted else "the restrictions or the approach may allow none"
            raise InfeasibleError(f"the search found no feasible network: {reason}", self.population.faults)
        return [member.network for member in self.population.members]

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the run ended."""
        return [STOPPED_EARLY] if self.interrupted else []

    def _share_done(self) -> float:
        return min(
            max(self.settings.elapsed() / max(self._ends, 1e-9), self.moves / (self.settings.effort or math.inf)), 1.0
        )

    def _fill(self) -> bool:
        """Submit restarts until enough are under way; False once no more are due."""
        settings, effort = self.settings, self.settings.effort
        lag = REPEATABLE_LAG if effort else 4 * cores() if settings.executor else cores() + 1
        while len(self._jobs) < lag:
            left = self._ends - settings.elapsed()
            agreed = self.moves - self._moves_at_gain > self._patience and 2 * self._agreeing > self._fresh >= 8
            if self._submitted and (left < 0.02 or (self._planned >= effort if effort else agreed)):
                return False
            plan = self.population.plan(self._submitted)
            if self._submitted == 0 and settings.start:
                plan = Plan(settings.start, plan.moves, 0.02)
            moves = min(plan.moves, effort - self._planned) if effort else plan.moves
            seed = settings.seed * 1_000_003 + self._submitted
            start = plan.start or (settings.start if self.basis and self._submitted % 2 else None)
            self._jobs.append(self._submit(self._restart(Plan(start, moves, plan.warmth), seed), 0))
            self._submitted, self._planned = self._submitted + 1, self._planned + moves
        return True

    def _restart(self, plan: Plan, seed: int) -> Restart:
        deadline = time.time() + self._ends - self.settings.elapsed()
        task = (self._name, self.problem, self.settings.area_method, self.basis)
        return Restart(*task, plan.start, seed, plan.moves, plan.warmth, deadline, hurry=not self.settings.effort)

    def _mix(self) -> None:
        """Put together the best network that the parts of all the restarts so far can make."""
        self._moves_at_mix = self.moves
        seconds = min(self.settings.remaining() / 4, 1e6)
        if self.history and seconds > 0.01 and (parts := self._pool.best_mix(self.history[-1][1], seconds)):
            mixed = assemble(self.problem, parts)
            outcome = run_restart(self._restart(Plan(mixed, 0, 1.0), self.settings.seed))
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
        self.moves += outcome.moves
        self._pool.add(outcome.parts)
        cost = self.offer(outcome.network)
        if cost is None:
            self.population.note_failure(outcome.network, outcome.guide, outcome.unmet)
        if job.restart.start is None:
            self._fresh += 1
            self._agreeing += cost is not None and cost <= self.history[-1][1] + 1e-5 * abs(cost)

    def _drain(self) -> None:
        """Take in what the restarts under way have found."""
        running = [job for job in self._jobs if not job.future.cancel()] if self.history else list(self._jobs)
        patience = 0.1 if self.settings.executor and self.history else GRACE if self.history else None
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


def with_default_limit(settings: Settings) -> Settings:
    """The settings, with the default time limit where nothing else would end the run."""
    if settings.time_limit is None and settings.effort is None:
        return dataclasses.replace(settings, time_limit=DEFAULT_SECONDS)
    return settings
