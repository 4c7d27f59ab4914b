"""The settings that every method of finding a network shares."""

import time
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from threading import Event
from typing import Protocol

from hentk.errors import InputError
from hentk.network.area import checked_area_method
from hentk.network.structure import Network
from hentk.problem import checks

STOPPED_EARLY = "Stopped early: this is the best network found until then."


class Progress(Protocol):
    """Told now and then how far a run has come (0 to 1) and its best cost so far [$/y], if it has one."""

    def __call__(self, done: float, cost: float | None, /) -> None: ...


@dataclass(frozen=True, kw_only=True)
class Settings:
    """One run's settings, as `hentk.synthesise` describes them. Its clock starts when it is made."""

    area_method: str = "integrated"
    time_limit: float | None = None  # s
    effort: int | None = None
    seed: int = 0
    stages: int | None = None
    start: Network | None = None
    progress: bool | Progress = False
    stop: Event = field(default_factory=Event)
    executor: Executor | None = None
    checkpoint: str | Path | None = None
    began: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        checked_area_method(self.area_method)
        checks.optional(self.time_limit, "the time limit", above=0)
        for name in ("effort", "stages"):
            if getattr(self, name) is not None:
                checks.settle(self, **{name: checks.count(getattr(self, name), name, at_least=1)})
        if not hasattr(self.seed, "__index__") or self.seed < 0:
            raise InputError(f"the seed must be a whole number, 0 or more, not {self.seed!r}")
        checks.settle(self, seed=int(self.seed))

    def elapsed(self) -> float:
        """Seconds since the run began."""
        return time.monotonic() - self.began

    def remaining(self) -> float:
        """Seconds left: infinite with no time limit, and none once the run is told to stop."""
        if self.stop.is_set():
            return 0.0
        return float("inf") if self.time_limit is None else max(self.time_limit - self.elapsed(), 0.0)

    def portion(self, share: float) -> "Settings":
        """Settings for one quiet step of a method, which may take this share of the time that is left."""
        limit = self.time_limit and max(self.elapsed() + share * self.remaining(), 1e-6)
        return replace(self, time_limit=limit, start=None, checkpoint=None, progress=False)
