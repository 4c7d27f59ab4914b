"""The manifest: which notebook gives which published figure, what each row shows, and how it is judged."""

import math
import statistics
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hentk.errors import InputError

MET = {"equal": "match", "at_most": "met", "at_least": "met"}
EVIDENCE = ("prediction", "optimum", "fit", "arithmetic")
STALE = "MISS: agrees with the source, though it is said to differ"


@dataclass(frozen=True, kw_only=True)
class Figure:
    """A published figure, and how near ours must come: by a relative `tolerance`, or an `absolute` one.

    A row that is open on one side, or known to differ, is also held to `pinned`, hentk's own value, within
    `pinned_tolerance` (relative) or `pinned_absolute`. An optimum names the `method` that found it.
    """

    key: str
    what: str
    published: float
    source: str
    evidence: str
    method: str = ""
    tolerance: float | None = None
    absolute: float | None = None
    sense: str = "equal"
    differs: str = ""
    pinned: float | None = None
    pinned_tolerance: float | None = None
    pinned_absolute: float | None = None

    def __post_init__(self) -> None:
        pin = [value for value in (self.pinned_tolerance, self.pinned_absolute) if value is not None]
        closed = self.sense == "equal" and not self.differs
        faults = {
            f"needs a sense of {', '.join(MET)}": self.sense not in MET,
            f"needs an evidence of {', '.join(EVIDENCE)}": self.evidence not in EVIDENCE,
            "needs the method that found it": (self.evidence == "optimum" or "MINLP" in self.what) and not self.method,
            "has both a tolerance and an absolute one": None not in (self.tolerance, self.absolute),
            "needs a tolerance": closed and self.tolerance is None and self.absolute is None,
            "cannot fail both ways unless it is pinned": not closed and self.pinned is None,
            "needs pinned with one of pinned_tolerance and pinned_absolute": len(pin) != (self.pinned is not None),
            "needs finite figures, and finite tolerances that are not negative": not (
                math.isfinite(self.published + (self.pinned or 0))
                and all(0 <= value < math.inf for value in (self.allowance, *pin))
            ),
        }
        for fault in (fault for fault, found in faults.items() if found):
            raise ValueError(f"{self.key!r} {fault}")

    @property
    def allowance(self) -> float:
        """The tolerance about the published figure, in the figure's own unit."""
        return _allowance(self.published, self.tolerance, self.absolute)

    def verdict(self, values: Sequence[float]) -> str:
        """What our figure shows. Of several seeds or efforts, each meets the source and the median keeps the pin."""
        side = {"equal": abs, "at_most": float, "at_least": lambda change: -change}[self.sense]
        agrees = max(side(ours - self.published) for ours in values) <= self.allowance
        if not (agrees or self.differs):
            return "MISS"
        if self.pinned is not None:
            drift = abs(statistics.median(values) - self.pinned)
            if drift > _allowance(self.pinned, self.pinned_tolerance, self.pinned_absolute):
                return "MISS: drifted from its pinned value"
        if self.differs and agrees:
            return STALE
        return f"differs: {self.differs}" if self.differs else MET[self.sense]


def _allowance(about: float, relative: float | None, absolute: float | None) -> float:
    return (absolute if absolute is not None else (relative or 0.0) * abs(about)) * (1 + 1e-12)


@dataclass(frozen=True, kw_only=True)
class Run:
    """One notebook with one set of parameters. It is run again with each change to them in `repeat`."""

    notebook: str
    figure: Sequence[Figure]
    parameters: dict[str, Any] = field(default_factory=dict)
    repeat: Sequence[dict[str, Any]] = ()


@dataclass(frozen=True, kw_only=True)
class Work:
    """A source work, the prefixes of the notebooks that reproduce it, and what they show as a whole."""

    title: str
    notebooks: Sequence[str]
    summary: str = ""


def read_manifest(path: Path) -> tuple[list[Work], list[Run]]:
    """The works and runs in a manifest, checked before any run starts."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8"))
        works = [Work(**work) for work in document.get("work", [])] or [Work(title="Figures", notebooks=[""])]
    except (OSError, TypeError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"{path.name}: {error}") from None
    runs = []
    for number, entry in enumerate(document.get("run", []), 1):
        where = f"{path.name}, run {number} ({entry.get('notebook')})"
        try:
            run = Run(**entry | {"figure": [Figure(**figure) for figure in entry.get("figure", [])]})
        except (TypeError, ValueError) as error:
            raise InputError(f"{where}: {error}") from None
        if not run.figure:
            raise InputError(f"{where} has no figures")
        if sum(run.notebook.startswith(tuple(work.notebooks)) for work in works) != 1:
            raise InputError(f"{where} must belong to exactly one work")
        runs.append(run)
    if not runs:
        raise InputError(f"{path.name} has no runs")
    return works, runs
