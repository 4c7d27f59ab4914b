"""Model A of the sequential method: the process exchangers work with all their area, and utilities do the rest.

A hot stream may then come out too cold and need a heater, or a cold one too hot and need a cooler. The source
finds those streams by hand and drops their monotonic-temperature equations. Here the overall balances are left
out of the model, and the sign of what each stream is left with says which kind of utility it needs.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from hentk.models import stagewise
from hentk.models.stagewise import Stagewise
from hentk.models.superstructure import Duties, Match
from hentk.multiperiod.adaptation import Adapted
from hentk.problem import CpPiece, Problem, Stream, Utility
from hentk.runs.settings import Settings

ROOM = 2.0  # times the duty that its streams' targets allow, which a unit may now pass
ON_TARGET = 1e-6  # share of a stream's duty
FULL_USE = 0.999  # share of a unit's area


def keep_areas(
    problem: Problem, settings: Settings, start: Duties, areas: Mapping[Match, float], name: str
) -> Adapted | None:
    """Model A for the one period of `problem`, on the matches of `start`, which have these `areas` [m²].

    Fixed areas fix every duty, so the source's objective (4.27) has nothing left to choose. The model instead
    leaves as little area unused as it can, which is none unless the minimum approach forces a bypass.
    """
    streams = problem.periods[0].streams
    trims = {stream.name: _trim(problem, stream, areas) for stream in streams}
    fixed = [match for match in start if match not in trims.values()]
    guess = {match: start[match] for match in fixed}
    found = _full_use(problem, settings, guess, areas, trims, crossed=False)
    found = found or _full_use(problem, settings, guess, areas, trims, crossed=True)
    if found is None:
        return None
    duties, held_back = found
    overshoots = {}
    for stream in streams:
        left = stream.duty - sum(duty for match, duty in duties.items() if stream.name in match[:2])
        if left < -ON_TARGET * stream.duty:
            overshoots[stream.name] = -left
        elif left > ON_TARGET * stream.duty and (trim := trims[stream.name]):
            duties[trim] = left
    listed = ", ".join(f"{match.hot} to {match.cold}" for match in held_back)
    return Adapted(duties, overshoots, [f"to stay feasible, area is bypassed on {listed}."] if held_back else [])


def _full_use(
    problem: Problem,
    settings: Settings,
    start: Duties,
    areas: Mapping[Match, float],
    trims: Mapping[str, Match | None],
    crossed: bool,
) -> tuple[dict[Match, float], list[Match]] | None:
    """The duties [kW] at which the most area works, and the units held back. `crossed` lets units stand idle."""
    model = Stagewise(problem, start, optional=start if crossed else (), start=start, area_method=settings.area_method)
    model.most = {place: ROOM * most for place, most in model.most.items()}
    if not model.most:
        return {}, list(start)
    stagewise.add_duties(model)
    stagewise.add_stage_balances(model)
    stagewise.add_logic(model)
    stagewise.add_approaches(model)
    stagewise.add_areas(model)
    for stream, _, stages in model.stream_groups():
        done = model.total(model.duty[match, 0] for group in stages for match in group) / stream.duty
        if trims[stream.name] is None:
            model.at_least(done, 1)
        if _utility(problem, stream.t_target, not stream.is_hot) is None:
            model.at_least(1, done)
        elif math.isfinite(furthest := stagewise.furthest_heat(problem, stream)):
            model.at_least(furthest / stream.duty, done)
    used = {match: model.named(model.area[match] / areas[match]) for match in model.matches if areas[match]}
    for share in used.values():
        model.at_least(1, share)
    # Under a binary, a unit's own approaches may be understated, so there its duty stands for its area.
    measures = [model.duty[place] / most for place, most in model.most.items()] if crossed else used.values()
    model.Minimize(-model.total(measures))
    solution = model.solve(time_limit=settings.remaining(), stop=settings.stop, nodes=100)
    if not solution:
        return None
    duties = {match: each[0] for match, each in model.duties(solution).items()}
    return duties, [match for match, share in used.items() if solution[share] < FULL_USE]


def _utility(problem: Problem, target: float, cooling: bool) -> Utility | None:
    """The cheapest utility that can finish a stream at `target` [°C], however little is left to do."""
    sign = 1 if cooling else -1
    able = [u for u in problem.utilities if u.is_hot != cooling and sign * (target - u.t_target) >= problem.emat]
    return min(able, key=lambda utility: problem.utility_price(utility.name), default=None)


def _trim(problem: Problem, stream: Stream, existing: Mapping[Match, float]) -> Match | None:
    """The heater or cooler that brings a stream to its target: the one it has, or else the cheapest allowed."""
    sign = 1 if stream.is_hot else -1
    able = {
        (Match(stream.name, u.name) if stream.is_hot else Match(u.name, stream.name)): problem.utility_price(u.name)
        for u in problem.utilities
        if u.kind != stream.kind and sign * (stream.t_target - u.t_supply) >= problem.emat
    }
    allowed = [match for match in able if match[:2] not in problem.restrictions.forbidden]
    return min(allowed, key=lambda match: (match not in existing, able[match]), default=None)


def with_overshoots(
    problem: Problem, overshoots: Sequence[Mapping[str, float]]
) -> tuple[Problem, dict[Match, tuple[float, ...]], list[str]]:
    """The problem that can be rated where streams pass their targets by these amounts [kW] in each period.

    A network has heaters on cold streams only. So such a stream ends where it really does, and the way back to
    its target is a stream of its own, of the other kind. Also returns the units on those, and a note on each.
    """
    if not any(overshoots):
        return problem, {}, []
    taken = {stream.name for stream in problem.streams} | problem.utility_by_name.keys()
    returns: dict[Match, list[float]] = {}
    every, notes = [], []
    for index, (period, passed) in enumerate(zip(problem.periods, overshoots, strict=True)):
        streams = dict(period.by_name)
        for name, heat in passed.items():
            stream = streams[name]
            back = f"{name} {'reheat' if stream.is_hot else 'recool'}"
            while back in taken:
                back += "'"
            streams[name] = _extended(stream, heat)
            reached = streams[name].t_target
            streams[back] = Stream(back, reached, stream.t_target, duty=heat, h=stream.h)
            utility = _utility(problem.in_period(index), stream.t_target, not stream.is_hot)
            assert utility is not None  # the model allows no overshoot without one
            match = Match(utility.name, back) if stream.is_hot else Match(back, utility.name)
            returns.setdefault(match, [0.0] * len(overshoots))[index] = heat
            unit = "hot stream needs a heater" if stream.is_hot else "cold stream needs a cooler"
            notes.append(
                f"Period {period.name}: {name} reaches {reached:.2f} °C for a target of {stream.t_target:g} °C, so "
                f"this {unit} ({heat:,.0f} kW), shown on the added stream {back!r}."
            )
        every.append(streams)
    names = dict.fromkeys(name for streams in every for name in streams)
    periods = [
        dataclasses.replace(period, streams=list(streams.values()), absent=[n for n in names if n not in streams])
        for period, streams in zip(problem.periods, every, strict=True)
    ]
    # With its assumptions in place, a problem would choose default utilities afresh for the new streams.
    widened = problem.replace(assumptions=()).replace(periods=periods).replace(assumptions=problem.assumptions)
    return widened, {match: tuple(duties) for match, duties in returns.items()}, notes


def _extended(stream: Stream, heat: float) -> Stream:
    """The stream with its target moved on by `heat` [kW], at the heat capacity that it ends with."""
    reached = float(stream.curve.temperature(stream.duty + heat))
    if stream.cp is not None:
        return dataclasses.replace(stream, t_target=reached)
    pieces = [CpPiece(min(leg[:2]), max(leg[:2]), leg.cp) for leg in stream.legs if leg.cp]
    low, high = sorted((stream.t_target, reached))
    last = CpPiece(low, high, (1 / abs(stream.curve.last_slope),))
    return dataclasses.replace(stream, t_target=reached, flow=1.0, cp_pieces=(*pieces, last))
