"""One long job's clock, progress, stop, checkpoint and notes."""

import dataclasses
import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager
from pathlib import Path
from threading import Event
from typing import Any, Self

from hentk.errors import InputError
from hentk.runs.progress import reporter
from hentk.runs.settings import STOPPED_EARLY, Progress, Settings

POLL = 0.05  # s between looks at the clock while waiting, and between reports from `check`

Save = Callable[[str | Path], None]


class Spent(Exception):  # noqa: N818
    """The time or the effort is used up, or the run was told to stop."""


class _Stop(Event):
    """Set by Ctrl-C, and also whenever the caller's own event is, which Ctrl-C leaves alone."""

    def __init__(self, callers: Event) -> None:
        super().__init__()
        self._callers = callers

    def is_set(self) -> bool:
        return super().is_set() or self._callers.is_set()


class Run:
    """A job's work goes in a `with` block, which shows progress and ends quietly on Spent or Ctrl-C.

    After the block, return the best result with `notes`. Hand `settings`, or a `portion` of them, to solvers and to
    inner runs: they then share this clock and stop. `seconds` is the time limit if the settings have no limit of
    either kind.

    >>> with Run(Settings(effort=3)) as run:
    ...     for cost in (5, 7, 4, 1):
    ...         run.step()
    ...         _ = run.record(cost)
    >>> run.cost, run.notes
    (4, [])
    """

    finds = "network"

    def __init__(self, settings: Settings, label: str = "searching", *, seconds: float | None = None) -> None:
        stop = settings.stop if isinstance(settings.stop, _Stop) else _Stop(settings.stop)
        limit = settings.time_limit or (None if settings.effort else seconds)
        self.settings, self._label = dataclasses.replace(settings, stop=stop, time_limit=limit), label
        self.work, self.effort = 0, settings.effort or math.inf  # done and allowed, in the job's own measure
        self.reserve = 0.0  # s of the time limit kept back for what follows the block
        self.history: list[list[float]] = []  # seconds, and the best cost from then on
        self._tell: Progress = lambda done, cost: None
        self._told = -math.inf
        self._unsaved: tuple[Save, str] | None = None  # a checkpoint that could not be written, and why
        self._ctrl_c: KeyboardInterrupt | None = None

    def __enter__(self) -> Self:
        self._block = ExitStack()
        self._block.enter_context(self._shown())
        self._block.enter_context(self.interruptible())
        return self

    def __exit__(self, *error: Any) -> bool | None:
        if self._unsaved:
            self._checkpoint(self._unsaved[0])
        return self._block.__exit__(*error)

    @contextmanager
    def _shown(self) -> Iterator[None]:
        with reporter(self.settings.progress, self._label) as self._tell:
            yield
            if not self.interrupted:
                with self.interruptible():
                    self._tell(1.0, self.cost)

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """One stretch of the work, which Spent or Ctrl-C ends quietly."""
        try:
            yield
        except Spent:
            pass
        except KeyboardInterrupt as ctrl_c:
            self._ctrl_c = ctrl_c
            self.settings.stop.set()

    def reraise(self) -> None:
        """Raise the Ctrl-C that ended the run, if one did: for a job that has nothing to show."""
        if self._ctrl_c:
            raise self._ctrl_c

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C or the caller has stopped the run."""
        return self.settings.stop.is_set()

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the run went."""
        notes = [STOPPED_EARLY.replace("network", self.finds)] if self.interrupted else []
        if self._unsaved:
            notes.append(f"The checkpoint does not hold this {self.finds}: {self._unsaved[1]}.")
        return notes

    @property
    def cost(self) -> float | None:
        """The best cost so far [$/y], as progress shows it."""
        return self.history[-1][1] if self.history else None

    def remaining(self) -> float:
        """Seconds left to work in."""
        return max(self.settings.remaining() - self.reserve, 0.0)

    def excuse(self, seconds: float) -> None:
        """Take off the clock time that was not the job's own, such as a first compilation."""
        self.settings = dataclasses.replace(self.settings, began=min(self.settings.began + seconds, time.monotonic()))

    def record(self, cost: float, save: Save | None = None) -> bool:
        """Whether `cost` is the lowest so far. If it is, `save` is called with the checkpoint's path."""
        if self.history and cost >= self.history[-1][1]:
            return False
        self.history.append([round(self.settings.elapsed(), 3), cost])
        if save:
            self._checkpoint(save)
        return True

    def _checkpoint(self, save: Save) -> None:
        """A refused write, as on Windows while the file is open, is tried again at the next gain and at the end."""
        try:
            if self.settings.checkpoint:
                save(self.settings.checkpoint)
            self._unsaved = None
        except (InputError, OSError) as error:
            self._unsaved = save, str(error)

    def report(self) -> None:
        """Tell of the share of the time or the effort that is spent, and of the best cost."""
        self._told = self.settings.elapsed()
        seconds = max((self.settings.time_limit or math.inf) - self.reserve, 1e-9)
        self._tell(min(max(self._told / seconds, self.work / self.effort), 1.0), self.cost)

    def check(self) -> None:
        """Report now and then, and raise Spent if the time is up or the run is stopped. Cheap enough for any loop."""
        if self.settings.elapsed() - self._told > POLL:
            self.report()
        if not self.remaining():
            raise Spent

    def step(self) -> None:
        """Begin one unit of effort, or raise Spent."""
        self.check()
        if self.work >= self.effort:
            raise Spent
        self.work += 1

    def wait_for(self, future: Future[Any]) -> None:
        """Return once a piece of work is done, unless the run must end first."""
        while not wait([future], timeout=POLL).done:
            self.check()
