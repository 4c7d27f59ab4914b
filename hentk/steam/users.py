"""Heat users: where they come from, and the limiting temperatures that they set on steam and condensate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from hentk.errors import InputError
from hentk.io.files import read_json
from hentk.network import Design
from hentk.network.structure import IDLE
from hentk.problem import Problem, Stream, checks, defaults
from hentk.problem.period import refuse_repeats
from hentk.problem.units import OWN, Units
from hentk.resources import bundled
from hentk.steam.properties import Steam

Users: TypeAlias = Problem | Design | Iterable[Stream]

CHORD_TOLERANCE = 0.25  # K; a straight line over such a chord stands at most 1 K above the curve
CLOSE = 1e-7  # K


class Section(NamedTuple):
    """A straight stretch of a user's limiting line: water may enter at `t_in` and leave at `t_out` [°C], no colder."""

    user: str
    t_out: float
    t_in: float
    duty: float  # kW


@dataclass(frozen=True)
class System:
    """Checked heat users with their steam `levels`, hottest first."""

    users: tuple[Stream, ...]
    levels: tuple[Steam, ...]
    dt_min: float
    least_return: float | None
    units: Units = OWN
    warnings: tuple[str, ...] = ()  # of the problem that the users came from

    @cached_property
    def duty(self) -> float:
        """All the users' heat [kW]."""
        return sum(user.duty for user in self.users)

    @property
    def water_cp(self) -> float:
        """One Cp [kJ/kg K] for all condensate, since it mixes: the lowest, which errs on the safe side."""
        return min(level.water_cp for level in self.levels)

    def approach(self, user: Stream) -> float:
        """The minimum approach [K] on a user: the water's half of dt_min and the user's own share."""
        return self.dt_min if user.dt_contribution is None else self.dt_min / 2 + user.dt_contribution

    def heat_down_to(self, level: Steam, temperature: float | np.ndarray) -> float | np.ndarray:
        """Heat [kJ/kg] from condensing steam and cooling it to `temperature` [°C]: λ + Cp (T_sat - T)."""
        return level.latent_heat + self.water_cp * (level.temperature - temperature)

    def return_temperature(self, flows: Iterable[float]) -> float:
        """Temperature [°C] of all the condensate, mixed, when the levels have these flows [kg/s]."""
        pairs = list(zip(self.levels, flows, strict=True))
        supplied = sum(flow * float(self.heat_down_to(level, 0.0)) for level, flow in pairs)
        return (supplied - self.duty) / (self.water_cp * sum(flow for _, flow in pairs))

    @cached_property
    def sections(self) -> tuple[Section, ...]:
        """Every user's limiting line from its cold end up, cut where it bends and at each level's temperature."""
        return tuple(section for user in self.users for section in self._sections_of(user))

    def _sections_of(self, user: Stream) -> Iterator[Section]:
        approach = self.approach(user)
        cuts = [level.temperature - approach for level in reversed(self.levels)]
        cuts = [t for t in cuts if user.t_supply + CLOSE < t < user.t_target - CLOSE]
        if len(user.legs) == 1 and len(user.legs[0].cp) <= 1 and not cuts:
            yield Section(user.name, user.t_supply + approach, user.t_target + approach, user.duty)
            return
        heats = np.unique([*user.curve.knots(CHORD_TOLERANCE)[0], *map(user.curve.heat, cuts)])
        shares = np.append(np.linspace(0, 1, 32, endpoint=False), 0.999)
        for start, end in pairwise(heats.tolist()):
            if end - start > 1e-9 * user.duty:
                top = float(user.curve.temperature(end))
                # The lowest straight line from the top that clears the curve; on a straight leg, the leg itself.
                bottom = float(
                    (top - (top - user.curve.temperature(start + shares * (end - start))) / (1 - shares)).max()
                )
                yield Section(user.name, round(bottom + approach, 8), round(top + approach, 8), end - start)


def system(
    users: Users, steam: Steam | Iterable[Steam], dt_min: float | None, return_temperature: float | None
) -> System:
    """Check what a user gave. `dt_min` [K] is a problem's or design's own `emat` by default."""
    problem = users.problem if isinstance(users, Design) else users if isinstance(users, Problem) else None
    if problem and dt_min is None:
        dt_min = problem.emat
    levels = tuple(steam) if isinstance(steam, Iterable) else (steam,)
    if not levels or not all(isinstance(level, Steam) for level in levels):
        raise InputError(f"steam must be a Steam, such as Steam(225), or a list of them, not {steam!r}")
    levels = tuple(sorted(levels, key=lambda level: -level.temperature))
    refuse_repeats([f"{level.temperature:g} °C" for level in levels], "two steam levels")
    found = System(
        _streams(users),
        levels,
        checks.number(dt_min, "dt_min", at_least=0),
        checks.optional(return_temperature, "the return temperature", at_least=0),
        problem.units if problem else OWN,
        problem.warnings if problem else (),
    )
    _check_temperatures(found)
    return found


def _streams(users: Users) -> tuple[Stream, ...]:
    if isinstance(users, Problem) and len(users.periods) > 1:
        raise InputError(f"each period needs its own steam: use problem.in_period({users.periods[0].name!r})")
    given = heaters(users) if isinstance(users, Design) else users.streams if isinstance(users, Problem) else users
    streams = tuple(given) if isinstance(given, Iterable) else (given,)
    if not all(isinstance(stream, Stream) for stream in streams):
        raise InputError("heat users must be a Problem, a Design or a list of Streams: read a table with hentk.read")
    if not streams:
        raise InputError("there are no heat users")
    if hot := [repr(stream.name) for stream in streams if stream.is_hot]:
        raise InputError(f"heat users are cold streams, but these give up heat: {defaults.listed(hot)}")
    refuse_repeats([stream.name for stream in streams], "two heat users")
    return streams


def _check_temperatures(found: System) -> None:
    hottest = found.levels[0].temperature
    needs = sorted(((user.t_target + found.approach(user), user.name) for user in found.users), reverse=True)
    if unmet := [f"user {name!r} needs {need:g} °C" for need, name in needs if need > hottest + CLOSE]:
        raise InputError(
            f"steam at {hottest:g} °C is too cold: {defaults.listed(unmet)} "
            f"(its target plus the approach, with dt_min = {found.dt_min:g} K)"
        )
    if found.least_return is not None and found.least_return > hottest:
        raise InputError(f"condensate cannot return at {found.least_return:g} °C: the steam is at {hottest:g} °C")
    for user in found.users:
        if (coldest := user.t_supply + found.approach(user)) < 0:
            raise InputError(f"user {user.name!r} would let condensate cool to {coldest:g} °C, where it freezes")


def heaters(design: Design, *, period: int | str | None = None) -> list[Stream]:
    """A design's working heaters as heat users, each named for its unit and following its stream's own curve."""
    problem = design.problem
    if period is None and len(problem.periods) > 1:
        raise InputError(f"each period needs its own steam: use heaters(design, period={problem.periods[0].name!r})")
    index = problem.period_index(period or 0)
    users = []
    for unit in design.network.units:
        state = design.rating.states[unit.name][index]
        if problem.unit_kind(unit.hot, unit.cold) == "heater" and state.duty > IDLE and (span := state.cold_span):
            users.append(_stretch(unit.name, problem.stream(unit.cold, index), *span))
    return users


def _stretch(name: str, stream: Stream, start: float, end: float, share: float) -> Stream:
    """The part of a cold stream from `start` to `end` [kW] on its curve, with `share` of its flow."""
    curve = stream.curve
    low, high = np.round(curve.temperature([start, end]), 8).tolist()
    latent = [
        (leg.t_from, share * heat)
        for edge, leg in zip(curve.edges.tolist(), curve.legs, strict=False)
        if not leg.cp and (heat := min(end, edge + leg.duty) - max(start, edge)) > IDLE
    ]
    pieces = [(leg.t_from, leg.t_to, leg.cp) for leg in curve.legs if leg.cp]
    if high > stream.t_target and curve.last_slope:  # a branch may pass the target before it mixes
        pieces.append((stream.t_target, high, (1 / curve.last_slope,)))
    if low < stream.t_supply and curve.first_slope:
        pieces.append((low, stream.t_supply, (1 / curve.first_slope,)))
    if low == high:
        return Stream(name, low, high, kind="cold", duty=share * (end - start))
    return Stream(
        name, low, high, flow=share, cp_pieces=pieces, latent=[(min(max(t, low), high), q) for t, q in latent]
    )


def case_study() -> tuple[Problem, Steam]:
    """The seven heat users of the source's phenol plant, at its dt_min, and its steam."""
    case = read_json(bundled("data") / "steam" / "phenol_plant.json")
    users = [Stream(**row, kind="cold") for row in case["users"]]
    problem = Problem(users, emat=case["dt_min"], name=case["name"], source=case["source"], note=case["note"])
    return problem, Steam(**case["steam"])
