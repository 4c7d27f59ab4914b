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
from typing import NamedTuple

from hentk.errors import HentkError, InfeasibleError
from hentk.network import Design, Network
from hentk.problem import Problem
from hentk.runs.run import POLL, Run
from hentk.runs.settings import Settings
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


class Search(Run):
    """One search. Results are taken in the order of submission, so timing never changes what is tried next."""

    def __init__(
        self, problem: Problem, settings: Settings, rated: Callable[[Network], Design], basis: RetrofitBasis | None
    ) -> None:
        super().__init__(settings, seconds=DEFAULT_SECONDS)
        self._patience = AGREED_MOVES[settings.time_limit is not None]
        self.problem, self.basis, self._rated = problem, basis, rated
        self.population = Population(lambda network: rated(network).tac, len(problem.streams), settings.seed)
        self._pool, self._moves_at_mix = Pool(len(problem.streams)), 0
        self._name = uuid.uuid4().hex
        self._halt = threading.Event()
        self._jobs: deque[_Job] = deque()
        self._submitted = self._planned = self._moves_at_gain = self._fresh = self._agreeing = 0
        self._ends = self.settings.time_limit or math.inf

    def offer(self, network: Network | None) -> float | None:
        """Rate a network and keep it if it is among the best."""
        cost = self.population.offer(network) if network else None
        if cost is not None:
            best, before = self.population.members[0], self.cost
            self.record(best.cost, partial(self._save, best.network))
            if before is None or best.cost < before - 1e-5 * abs(best.cost):
                self._moves_at_gain, self._fresh, self._agreeing = self.work, 0, 0
        return cost

    def _save(self, network: Network, path: str | Path) -> None:
        self._rated(network).labelled("search", "A checkpoint.").save(path)

    def search(self, reserve: float = 0.0) -> list[Network]:
        """Search, keeping back `reserve` [s] of the time limit. Return the best networks, cheapest first."""
        settings = self.settings
        self.reserve = reserve + min(0.03 * self._ends, 0.15 + 0.004 * len(self.problem.streams))
        self._ends -= self.reserve
        self.offer(settings.start)
        self.offer(self.basis.existing if self.basis else None)
        with self, ThreadPoolExecutor(cores(), "hentk") as self._local, ExitStack() as stack:
            stack.callback(self._abandon)
            with self.interruptible():
                while (self._fill() or self._jobs) and not self.interrupted and (self.remaining() or not self.history):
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
            left = self._ends - settings.elapsed()
            agreed = self.work - self._moves_at_gain > self._patience and 2 * self._agreeing > self._fresh >= 8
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
        self._moves_at_mix = self.work
        seconds = min(self.settings.remaining() / 4, 1e6)
        stop = self.settings.stop
        if self.history and seconds > 0.01 and (parts := self._pool.best_mix(self.history[-1][1], seconds, stop)):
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
        self.work += outcome.moves
        self._pool.add(outcome.parts)
        cost = self.offer(outcome.network)
        if cost is None:
            self.population.note_failure(outcome.network, outcome.guide, outcome.unmet)
        if job.restart.start is None:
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
