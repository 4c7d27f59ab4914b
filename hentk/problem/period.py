"""Operating periods, and the check that they speak of the same streams."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

from hentk.errors import InputError
from hentk.problem import checks
from hentk.problem.stream import Stream

LOOKALIKES = str.maketrans("lio", "110")
SAME_TEMPERATURES = 0.1  # share of a stream's range within which another looks like it under a new name
CHANGEABLE = ("t_supply", "t_target", "h", "price", "limit", "co2")  # of a utility, from one period to another


@dataclass(frozen=True)
class Period:
    """One way that the plant runs. `duration` is a weight: only its share of the total counts.

    A stream of another period may simply be left out. Name it in `absent` where a different stream takes its
    place and could be mistaken for a misspelling of it. `utilities` holds what differs in this period, by
    utility: `{"CW": {"t_supply": 6, "t_target": 12, "price": 8}}`.
    """

    name: str
    streams: Sequence[Stream]
    duration: float = 1.0
    _: KW_ONLY
    absent: Sequence[str] = ()
    utilities: Mapping[str, Mapping[str, float | None]] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        where = f"period {checks.label(self.name, 'a period')!r}"
        duration = checks.number(self.duration, f"{where}: duration", above=0)
        checks.settle(self, streams=tuple(self.streams), duration=duration, absent=tuple(self.absent))
        if not self.streams:
            raise InputError(f"{where} has no streams")
        for stream in self.streams:
            if not isinstance(stream, Stream):
                raise InputError(f"{where} takes Stream objects, not {stream!r}; tables are read by hentk.read")
        refuse_repeats([stream.name for stream in self.streams], f"{where}: two streams")
        given = self.utilities
        if not isinstance(given, Mapping) or not all(isinstance(changes, Mapping) for changes in given.values()):
            raise InputError(
                f"{where}: utilities holds changes by name, as {{'CW': {{'price': 8}}}}, not {given!r:.60}"
            )
        for name, changes in given.items():
            for key in changes.keys() - set(CHANGEABLE):
                raise InputError(f"{where} changes {key!r} of {name!r}; a period may change {', '.join(CHANGEABLE)}")
        checks.settle(self, utilities={name: dict(changes) for name, changes in given.items() if changes})

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update({"utilities": {}} | state)  # a pickle may predate the field

    @cached_property
    def by_name(self) -> dict[str, Stream]:
        """Its streams by name."""
        return {stream.name: stream for stream in self.streams}


def refuse_repeats(names: Sequence[str], what: str) -> None:
    """Raise InputError if a name stands twice."""
    for name, times in Counter(names).items():
        if times > 1:
            raise InputError(f"{what} share the name {name!r}")


def check_names_agree(periods: Sequence[Period]) -> None:
    """A stream keeps its name and its kind in every period where it runs."""
    refuse_repeats([period.name for period in periods], "two periods")
    first: dict[str, tuple[Stream, Period]] = {}
    for period in periods:
        for stream in period.streams:
            seen, there = first.setdefault(stream.name, (stream, period))
            if seen.kind != stream.kind:
                raise InputError(
                    f"stream {stream.name!r} is {seen.kind} in period {there.name!r} "
                    f"but {stream.kind} in period {period.name!r}: give each duty its own name"
                )
    if len(periods) == 1:
        return
    runs = Counter(stream.name for period in periods for stream in period.streams)
    for period in reversed(periods):
        strangers = [stream for stream in period.streams if runs[stream.name] == 1]
        missing = [pair for name, pair in first.items() if name not in period.by_name and name not in period.absent]
        for stranger in strangers:
            for stream, there in missing:
                if stranger.name not in there.absent and _look_alike(stranger, stream):
                    raise InputError(
                        f"period {period.name!r} has {stranger.name!r} where period {there.name!r} has "
                        f"{stream.name!r}. Use one name; or, if they are two streams, mark {stream.name!r} "
                        f"as absent from {period.name!r}"
                    )
        if len(strangers) == len(period.streams) and not period.absent:
            raise InputError(f"period {period.name!r} shares no stream name with the other periods")


def _look_alike(one: Stream, other: Stream) -> bool:
    def skeleton(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold())).translate(LOOKALIKES)

    near = SAME_TEMPERATURES * abs(other.t_supply - other.t_target)
    same_job = abs(one.t_supply - other.t_supply) <= near and abs(one.t_target - other.t_target) <= near
    return one.kind == other.kind and (same_job or skeleton(one.name) == skeleton(other.name))
