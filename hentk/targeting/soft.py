"""How much of each soft stream is worth using."""

from collections.abc import Callable, Sequence

from hentk.problem import Stream

UNUSED = 1e-8  # share of a stream's duty


def useful_duties(streams: Sequence[Stream], heating: Callable[[list[float]], float]) -> list[float]:
    """The heat [kW] that each stream exchanges when both utilities are at their minimum.

    `heating(duties)` is the hot utility needed when the streams stop after these duties. A soft hot stream gives just
    what the heating would rise by without it. A soft cold one then takes all that it can with no more heating.
    """
    duties = [0.0 if stream.soft and not stream.is_hot else stream.duty for stream in streams]
    minimum = heating(duties)
    # The hottest sources are given up last.
    for row in sorted(range(len(streams)), key=lambda row: (not streams[row].is_hot, streams[row].t_supply)):
        if (stream := streams[row]).soft:
            duties[row] = 0.0 if stream.is_hot else stream.duty
            rise = min(max(heating(duties) - minimum, 0.0), stream.duty)
            duties[row] = rise if stream.is_hot else stream.duty - rise
    return duties


def stopped(streams: Sequence[Stream], duties: Sequence[float]) -> tuple[Stream, ...]:
    """The streams with each soft one cut short at its duty [kW], or left out where that is nothing."""
    pairs = zip(streams, duties, strict=True)
    return tuple(s.stopped_at(duty) if s.soft else s for s, duty in pairs if duty > UNUSED * s.duty)
