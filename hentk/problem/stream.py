"""Process streams and utilities."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import polynomial as poly

from hentk.errors import InputError
from hentk.problem import checks
from hentk.problem.curve import HeatCurve, Leg, integral

JOIN_TOLERANCE = 1e-6  # K between the end of one piece and the start of the next
DUTY_AGREEMENT = 0.01  # a duty given beside a CP may differ by this share, as rounded tables do
OUTLETS = ("fixed", "free", "vented")


class CpPiece(NamedTuple):
    """Specific heat [kJ/kg K] from `t_low` to `t_high` [°C], as coefficients of 1, T, T², ..."""

    t_low: float
    t_high: float
    poly: tuple[float, ...]


@dataclass(frozen=True, init=False)
class Stream:
    """A process stream to be cooled or heated from `t_supply` to `t_target` [°C].

    Give its size by one of: `cp` [kW/K]; `duty` [kW]; `flow` [kg/s] with `specific_heat` [kJ/kg K] or
    `cp_pieces`. A stream that boils or condenses at one temperature needs `kind` ("hot" or "cold") and `duty`.
    `latent` adds (temperature [°C], duty [kW]) phase changes along the way. `h` is the film coefficient
    [kW/m²K]; `dt_contribution` [K] is its own share of the approach in targeting. A `soft` stream may stop
    anywhere short of its target at no cost. `zone` names the plant of a site that it belongs to.

    >>> Stream("H1", 180, 60, cp=3).duty
    360.0
    >>> Stream("reboiler", 120, 120, kind="cold", duty=500).is_hot
    False
    """

    name: str
    t_supply: float
    t_target: float
    cp: float | None
    h: float | None
    flow: float | None
    cp_pieces: tuple[CpPiece, ...]
    latent: tuple[tuple[float, float], ...]
    kind: str
    dt_contribution: float | None
    soft: bool = False
    zone: str | None = None

    def __init__(
        self,
        name: str,
        t_supply: float,
        t_target: float,
        cp: float | None = None,
        *,
        h: float | None = None,
        duty: float | None = None,
        flow: float | None = None,
        specific_heat: float | None = None,
        cp_pieces: Iterable[Sequence[Any]] = (),
        latent: Iterable[Sequence[float]] = (),
        kind: str | None = None,
        dt_contribution: float | None = None,
        soft: bool = False,
        zone: str | None = None,
    ) -> None:
        where = f"stream {checks.label(name, 'a stream')!r}"
        t_supply = checks.temperature(t_supply, f"{where}: t_supply")
        t_target = checks.temperature(t_target, f"{where}: t_target")
        low, high = sorted((t_supply, t_target))
        cp = checks.optional(cp, f"{where}: cp", above=0)
        duty = checks.optional(duty, f"{where}: duty", above=0)
        flow = checks.optional(flow, f"{where}: flow", above=0)
        pieces = _checked_pieces(cp_pieces, where)
        changes = _checked_latent(latent, low, high, where)
        if specific_heat is not None:
            if flow is None or pieces:
                raise InputError(f"{where}: specific_heat goes with a flow, and without cp_pieces")
            pieces = (CpPiece(low, high, (checks.number(specific_heat, f"{where}: specific_heat", above=0),)),)
        if cp is not None and pieces:
            raise InputError(f"{where}: give cp, or a flow with its specific heat, not both")
        if low == high:
            if duty is None and not changes:
                raise InputError(f"{where} stays at {low:g} °C: if it boils or condenses, give its kind and duty")
            changes = changes or _checked_latent([(low, duty)], low, high, where)
            cp, pieces = None, ()
        elif pieces:
            _check_cover(pieces, low, high, where)
        elif cp is None:
            if duty is None:
                raise InputError(f"{where} needs a cp, a duty, or a flow with a specific heat")
            sensible = duty - sum(heat for _, heat in changes)
            cp = checks.number(sensible, f"{where}: duty less latent heat", above=0) / (high - low)
        checks.settle(
            self,
            name=name,
            t_supply=t_supply,
            t_target=t_target,
            cp=cp,
            h=checks.optional(h, f"{where}: h", above=0),
            flow=flow,
            cp_pieces=pieces,
            latent=changes,
            kind=_checked_kind(kind, t_supply, t_target, where),
            dt_contribution=checks.optional(dt_contribution, f"{where}: dt_contribution", at_least=0),
            soft=checks.flag(soft, f"{where}: soft"),
            zone=None if zone is None else checks.label(zone, f"{where}: its zone"),
        )
        if duty is not None and abs(duty - self.duty) > DUTY_AGREEMENT * duty:
            raise InputError(f"{where}: its duty is given as {duty:g} kW, but its heat capacity gives {self.duty:g} kW")

    @classmethod
    def from_polynomial(
        cls, name: str, t_supply: float, t_target: float, *, flow: float, coefficients: Sequence[float], **more: Any
    ) -> Self:
        """A stream of `flow` [kg/s] whose Cp [kJ/kg K] has these coefficients of 1, T, T², ... with T in °C."""
        low, high = sorted(checks.temperature(t, f"stream {name!r}: a temperature") for t in (t_supply, t_target))
        return cls(name, t_supply, t_target, flow=flow, cp_pieces=[(low, high, coefficients)], **more)

    @classmethod
    def from_points(
        cls, name: str, t_supply: float, t_target: float, *, flow: float, points: Iterable[Sequence[float]], **more: Any
    ) -> Self:
        """A stream whose Cp runs straight between measured (temperature [°C], Cp [kJ/kg K]) points."""
        where = f"stream {name!r}: a measured point"
        measured = sorted((checks.temperature(t, where), checks.number(cp, f"{where}'s Cp")) for t, cp in points)
        if len(measured) < 2:
            raise InputError(f"stream {name!r} needs Cp at two temperatures or more")
        pieces = []
        for (low, cp_low), (high, cp_high) in pairwise(measured):
            if low == high:
                raise InputError(f"stream {name!r} has two values of Cp at {low:g} °C")
            slope = (cp_high - cp_low) / (high - low)
            pieces.append((low, high, (cp_low - slope * low, slope)))
        return cls(name, t_supply, t_target, flow=flow, cp_pieces=pieces, **more)

    @classmethod
    def from_segments(cls, name: str, segments: Iterable[Sequence[float]], **more: Any) -> Self:
        """A stream of (supply [°C], target [°C], duty [kW]) segments in order of flow; one may be isothermal.

        >>> Stream.from_segments("vapour", [(150, 100, 50), (100, 100, 900), (100, 60, 80)]).duty
        1030.0
        """
        where = f"stream {name!r}"
        rows = [
            (
                checks.temperature(start, f"{where}, segment {index}: supply"),
                checks.temperature(end, f"{where}, segment {index}: target"),
                checks.number(duty, f"{where}, segment {index}: duty", above=0),
            )
            for index, (start, end, duty) in enumerate(segments, 1)
        ]
        if not rows:
            raise InputError(f"{where} has no segments")
        for (_, end, _), (start, _, _) in pairwise(rows):
            if abs(start - end) > JOIN_TOLERANCE:
                raise InputError(
                    f"{where}: a gap or overlap: a segment ends at {end:g} °C, the next starts at {start:g} °C"
                )
        for start, end, _ in rows:
            if start != end and (end - start) * (rows[-1][1] - rows[0][0]) <= 0:
                raise InputError(f"{where}: the segment from {start:g} to {end:g} °C runs against the rest")
        pieces = [(min(a, b), max(a, b), (duty / abs(b - a),)) for a, b, duty in rows if a != b]
        latent = [(a, duty) for a, b, duty in rows if a == b]
        return cls(name, rows[0][0], rows[-1][1], flow=1.0 if pieces else None, cp_pieces=pieces, latent=latent, **more)

    @property
    def is_hot(self) -> bool:
        """Whether the stream gives up heat."""
        return self.kind == "hot"

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The smooth stretches of its heat-temperature curve, from supply to target."""
        low, high = sorted((self.t_supply, self.t_target))
        if self.cp is not None and not self.latent:
            return (Leg(self.t_supply, self.t_target, self.cp * (high - low), (self.cp,)),)
        pieces = self.cp_pieces or (CpPiece(low, high, (self.cp or 0.0,)),)
        flow = (self.flow or 1.0) if self.cp_pieces else 1.0
        joins = (piece.t_low for piece in pieces if low + JOIN_TOLERANCE < piece.t_low < high - JOIN_TOLERANCE)
        legs = [Leg(t, t, duty, ()) for t, duty in self.latent]
        for a, b in pairwise(sorted({low, high, *joins, *(t for t, _ in self.latent)})):
            piece = next((piece for piece in pieces if piece.t_high >= (a + b) / 2), pieces[-1])
            cp = tuple(flow * c for c in piece.poly)
            while len(cp) > 1 and cp[-1] == 0:
                cp = cp[:-1]
            legs.append(Leg(b, a, integral(cp, a, b), cp) if self.is_hot else Leg(a, b, integral(cp, a, b), cp))
        return tuple(sorted(legs, key=lambda leg: leg.t_from + leg.t_to, reverse=self.is_hot))

    @cached_property
    def curve(self) -> HeatCurve:
        """Its heat-temperature curve."""
        return HeatCurve(self.legs)

    @property
    def duty(self) -> float:
        """Heat [kW] exchanged between supply and target."""
        return sum(leg.duty for leg in self.legs)

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed. A new cp, duty or specific heat replaces the old heat capacity."""
        if changes.keys() & {"cp", "duty", "specific_heat", "cp_pieces"}:
            changes = {"cp": None, "cp_pieces": (), "latent": ()} | changes
        elif "flow" in changes and self.cp is not None:
            raise InputError(f"stream {self.name!r} is given by cp, so a new flow would change nothing: use scaled()")
        return dataclasses.replace(self, **changes)

    def stopped_at(self, heat: float) -> Self:
        """The stream as far as it gets on `heat` [kW], with that for a firm target.

        >>> Stream("flue", 300, 30, cp=5, soft=True).stopped_at(390).t_target
        222.0
        """
        if heat >= self.duty:
            return self.replace(soft=False)
        legs = zip(self.curve.edges.tolist(), self.legs, strict=False)
        latent = [(leg.t_from, min(leg.duty, heat - start)) for start, leg in legs if not leg.cp and heat > start]
        return dataclasses.replace(self, t_target=float(self.curve.temperature(heat)), latent=tuple(latent), soft=False)

    def scaled(self, factor: float) -> Self:
        """A copy with `factor` times the throughput."""
        factor = checks.number(factor, f"stream {self.name!r}: the throughput factor", above=0)
        return dataclasses.replace(
            self,
            cp=self.cp and self.cp * factor,
            flow=(self.flow or 1.0) * factor if self.flow or self.cp_pieces else None,
            latent=tuple((t, duty * factor) for t, duty in self.latent),
        )


@dataclass(frozen=True)
class Utility:
    """A "hot" or "cold" utility that runs from `t_supply` to `t_target` [°C].

    `h` is its film coefficient [kW/m²K], `price` its cost [$/kW per year] and `co2` its emissions [kg/kWh].
    `limit` [kW] is the most that may be bought in any period, over all its units. `dt_contribution` [K] is its own
    share of the approach in targeting. `outlet` says where it leaves a unit:

    - "fixed": at `t_target`.
    - "free": anywhere short of `t_target`, and its heat is paid for (a hot-water loop).
    - "vented": the same, but its flow is paid for, as duty x whole range / range used (flue gas).

    The kind "both" is a level of a site that is raised as well as used. A network takes it as two utilities.
    """

    name: str
    kind: str
    t_supply: float
    t_target: float
    _: KW_ONLY
    h: float | None = None
    price: float | None = None
    limit: float | None = None
    outlet: str = "fixed"
    co2: float | None = None
    dt_contribution: float | None = None

    def __post_init__(self) -> None:
        where = f"utility {checks.label(self.name, 'a utility')!r}"
        t_supply = checks.temperature(self.t_supply, f"{where}: t_supply")
        t_target = checks.temperature(self.t_target, f"{where}: t_target")
        if self.kind not in (None, "hot", "cold", "both"):
            raise InputError(f"{where}: kind must be 'hot', 'cold' or 'both', not {self.kind!r}")
        if self.outlet not in OUTLETS:
            raise InputError(f"{where}: outlet must be 'fixed', 'free' or 'vented', not {self.outlet!r}")
        checks.settle(
            self,
            kind="both" if self.kind == "both" else _checked_kind(self.kind, t_supply, t_target, where),
            t_supply=t_supply,
            t_target=t_target,
            h=checks.optional(self.h, f"{where}: h", above=0),
            price=checks.optional(self.price, f"{where}: price"),
            limit=checks.optional(self.limit, f"{where}: limit", at_least=0),
            co2=checks.optional(self.co2, f"{where}: co2"),
            dt_contribution=checks.optional(self.dt_contribution, f"{where}: dt_contribution", at_least=0),
        )

    @property
    def is_hot(self) -> bool:
        """Whether the utility only supplies heat."""
        return self.kind == "hot"

    @property
    def has_free_outlet(self) -> bool:
        """Whether each unit chooses where it leaves: it is free or vented, and has a range."""
        return self.outlet != "fixed" and self.t_supply != self.t_target

    def range_used(self, t_out: float) -> float:
        """The share of its range that it has run when it leaves a unit at `t_out` [°C]."""
        return (t_out - self.t_supply) / (self.t_target - self.t_supply) if self.t_supply != self.t_target else 1.0

    def bought(self, duty: float, t_out: float) -> float:
        """What is paid for [kW] when it passes `duty` [kW] and leaves at `t_out` [°C].

        >>> Utility("flue gas", "hot", 1000, 200, outlet="vented").bought(300, 400)
        400.0
        """
        return duty / self.range_used(t_out) if self.outlet == "vented" else duty

    def as_kind(self, kind: str) -> Self:
        """A level of kind "both" as it is used ("hot"), or as it is raised ("cold") for a credit of its price."""
        if self.kind != "both":
            return self
        low, high = sorted((self.t_supply, self.t_target))
        if kind == "hot":
            return self.replace(kind=kind, t_supply=high, t_target=low)
        price, co2 = self.price and -self.price, self.co2 and -self.co2
        return self.replace(kind=kind, t_supply=low, t_target=high, price=price, co2=co2)

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)


def _checked_kind(kind: str | None, t_supply: float, t_target: float, where: str) -> str:
    if kind not in (None, "hot", "cold"):
        raise InputError(f"{where}: kind must be 'hot' or 'cold', not {kind!r}")
    if t_supply == t_target:
        if kind is None:
            raise InputError(f"{where} stays at {t_supply:g} °C: give its kind, 'hot' or 'cold'")
        return kind
    found = "hot" if t_supply > t_target else "cold"
    if kind not in (None, found):
        verb = "cools" if found == "hot" else "heats up"
        raise InputError(f"{where} is marked {kind} but {verb} from {t_supply:g} to {t_target:g} °C")
    return found


def _checked_latent(
    latent: Iterable[Sequence[Any]], low: float, high: float, where: str
) -> tuple[tuple[float, float], ...]:
    changes = []
    for t, duty in latent:
        t = checks.temperature(t, f"{where}: a phase change")
        if not low <= t <= high:
            raise InputError(f"{where}: its phase change at {t:g} °C is outside {low:g} to {high:g} °C")
        changes.append((t, checks.number(duty, f"{where}: the duty at {t:g} °C", above=0)))
    return tuple(changes)


def _checked_pieces(pieces: Iterable[Sequence[Any]], where: str) -> tuple[CpPiece, ...]:
    checked = []
    for t_low, t_high, coefficients in pieces:
        low = checks.temperature(t_low, f"{where}: a Cp piece's t_low")
        high = checks.temperature(t_high, f"{where}: a Cp piece's t_high")
        place = f"{where}: the Cp piece from {low:g} to {high:g} °C"
        if high <= low:
            raise InputError(f"{place} must have t_low below t_high")
        if not isinstance(coefficients, list | tuple | np.ndarray) or not 1 <= len(coefficients) <= 12:
            raise InputError(f"{place} needs a list of 1 to 12 coefficients, not {coefficients!r}")
        checked.append(CpPiece(low, high, tuple(checks.number(c, f"{place}: a coefficient") for c in coefficients)))
    return tuple(sorted(checked))


def _check_cover(pieces: Sequence[CpPiece], low: float, high: float, where: str) -> None:
    """The pieces must cover the stream's range once, with a positive Cp throughout."""
    for first, second in pairwise(pieces):
        if second.t_low < first.t_high - JOIN_TOLERANCE:
            raise InputError(f"{where}: its Cp pieces overlap from {second.t_low:g} to {first.t_high:g} °C")
    reached = low
    for piece in pieces:
        start, end = max(low, piece.t_low), min(high, piece.t_high)
        if end <= start:
            continue
        if start > reached + JOIN_TOLERANCE:
            raise InputError(f"{where}: its Cp pieces leave a gap from {reached:g} to {start:g} °C")
        reached = end
        if len(piece.poly) == 1 and piece.poly[0] > 0:
            continue
        turns = poly.polyroots(poly.polyder(piece.poly)).real
        trials = np.array([start, end, *turns[(turns > start) & (turns < end)]])
        values = poly.polyval(trials, piece.poly)
        if values.min() <= 0:
            at = trials[values.argmin()]
            raise InputError(f"{where}: Cp must be positive, but is {values.min():.4g} at {at:g} °C")
    if reached < high - JOIN_TOLERANCE:
        raise InputError(f"{where}: its Cp pieces leave a gap from {reached:g} to {high:g} °C")
