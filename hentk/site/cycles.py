"""How much work a heat pump needs, and at which temperatures it takes and gives its heat."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, NamedTuple

from hentk.errors import InputError
from hentk.problem import Stream, checks
from hentk.problem.curve import Leg
from hentk.site.turbines import KELVIN, SATURATED, STEAM_RANGE, saturated, share, water

Range = tuple[float, float]  # the coldest and the hottest temperature [°C]
Segment = tuple[float, float, float]  # from and to [°C], and heat


class Operation(NamedTuple):
    """A cycle's `condenser` and `evaporator` in the order of flow, with their heats in any one unit."""

    condenser: list[Segment]
    evaporator: list[Segment]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Carnot:
    """COP = η T_sink / (T_sink - T_source), with the hottest sink and coldest source temperature [K].

    The `efficiency` η is the share of the ideal COP that the machine reaches, often 0.4 to 0.6.
    """

    efficiency: float = 0.5
    hottest: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        share(self.efficiency, "the heat pump's efficiency")

    def _ideal(self, source: Range, sink: Range) -> tuple[float, float]:
        return source[0] + KELVIN, sink[1] + KELVIN

    def run(self, source: Range, sink: Range) -> Operation:
        """The cycle between these temperatures."""
        cold, hot = self._ideal(source, sink)
        if hot <= cold:
            raise InputError("the sink is on average no hotter than the source, so an exchanger would do")
        cop = self.efficiency * hot / (hot - cold)
        if cop <= 1:
            raise InputError(
                f"a lift of {hot - cold:.0f} K gives a COP of {cop:.2f}, no better than an electric heater"
            )
        return Operation([(sink[1], sink[0], cop)], [(*source, cop - 1)])


@dataclass(frozen=True)
class Lorenz(Carnot):
    """As Carnot, but each side stands at its logarithmic mean temperature, (T_1 - T_2) / ln(T_1 / T_2) [K].

    It suits a machine whose temperatures glide, such as a transcritical CO₂ heat pump.
    """

    def _ideal(self, source: Range, sink: Range) -> tuple[float, float]:
        cold, hot = ((b - a) / math.log1p((b - a) / (a + KELVIN)) if b > a else a + KELVIN for a, b in (source, sink))
        return cold, hot


@dataclass(frozen=True)
class Refrigerant:
    """A single-stage vapour-compression cycle with a fluid of this `name` in CoolProp, such as "Ammonia".

    The source and sink are the dew points in the evaporator and the condenser. The compressor takes vapour 1, with
    `superheat` [K], to h_2 = h_1 + (h_2s - h_1) / η, where η is its isentropic `efficiency`. Liquid 3, with
    `subcooling` [K], is throttled at constant enthalpy. COP = (h_2 - h_3) / (h_2 - h_1).
    """

    name: str
    efficiency: float = 0.7
    superheat: float = 0.0
    subcooling: float = 0.0

    def __post_init__(self) -> None:
        share(self.efficiency, "the compressor's isentropic efficiency")
        for what in ("superheat", "subcooling"):
            checks.number(getattr(self, what), f"the {what}", at_least=0)
        _limits(checks.label(self.name, "a refrigerant"))

    @property
    def hottest(self) -> float:
        """The hottest sink [°C] that is worth trying: a little short of the critical point."""
        return _limits(self.name)[1] - 2

    def run(self, source: Range, sink: Range) -> Operation:
        """The cycle between these temperatures."""
        coldest, critical = _limits(self.name)
        evaporating, condensing = _single(source, self.name), _single(sink, self.name)
        if condensing >= critical:
            raise InputError(
                f"{self.name} cannot condense at {condensing:g} °C, which is above its critical point of "
                f"{critical:.1f} °C: choose another refrigerant, or Lorenz for a transcritical cycle"
            )
        if evaporating <= coldest:
            raise InputError(f"{self.name} cannot evaporate at {evaporating:g} °C: it freezes at {coldest:.1f} °C")
        try:
            return self._states(evaporating + KELVIN, condensing + KELVIN)
        except ValueError as error:
            raise InputError(f"{self.name} has no cycle from {evaporating:g} to {condensing:g} °C: {error}") from None

    def _states(self, evaporating: float, condensing: float) -> Operation:
        def state(output: str, *inputs: object) -> float:
            return _properties()(output, *inputs, self.name)

        def flashed(output: str, pressure: float, given: str, value: float) -> float:
            # CoolProp 6 can fail to find a wet state by its enthalpy or entropy.
            liquid, vapour = (state(given, "P", pressure, "Q", quality) for quality in (0, 1))
            quality = (value - liquid) / (vapour - liquid)
            return state(output, "P", pressure, *(("Q", quality) if 0 <= quality <= 1 else (given, value)))

        low, high = (state("P", "T", t, "Q", 1) for t in (evaporating, condensing))
        low_dew, dew, bubble = (state("H", "P", p, "Q", q) for p, q in ((low, 1), (high, 1), (high, 0)))
        suction = state("H", "P|gas", low, "T", evaporating + self.superheat) if self.superheat else low_dew
        ideal = flashed("H", high, "S", flashed("S", low, "H", suction))
        discharge = suction + (ideal - suction) / self.efficiency
        t_liquid = state("T", "P", high, "Q", 0) - self.subcooling
        liquid = state("H", "P|liquid", high, "T", t_liquid) if self.subcooling else bubble
        if liquid >= low_dew:
            raise ValueError("its liquid flashes wholly to vapour in the valve")

        def segments(pressure: float, *enthalpies: float) -> list[Segment]:
            points = [(round(flashed("T", pressure, "H", h) - KELVIN, 4), h) for h in dict.fromkeys(enthalpies)]
            return [(a, b, abs(h_b - h_a)) for (a, h_a), (b, h_b) in pairwise(points)]

        wet = f"{self.name} leaves the compressor wet: give it more superheat."
        vapour = (discharge, (discharge + dew) / 2, dew) if discharge > dew else (discharge,)
        boiling = max(liquid, state("H", "P", low, "Q", 0))
        condenser, evaporator = (
            segments(high, *vapour, bubble, liquid),
            segments(low, liquid, boiling, low_dew, suction),
        )
        return Operation(condenser, evaporator, (wet,) if discharge < dew else ())


@functools.cache
def _properties() -> Callable[..., float]:
    try:
        from CoolProp.CoolProp import PropsSI
    except ImportError:
        raise InputError("a named refrigerant needs CoolProp: install it with `pip install CoolProp`") from None
    return PropsSI


@functools.cache
def _limits(name: str) -> Range:
    properties = _properties()
    try:
        return properties("Tmin", name) - KELVIN, properties("Tcrit", name) - KELVIN
    except ValueError:
        known = "Ammonia, Propane, IsoButane, n-Pentane, R134a, R1234ze(E), R1233zd(E) or Water"
        raise InputError(f"CoolProp knows no refrigerant {name!r}; try {known}") from None


def _single(span: Range, fluid: str) -> float:
    if span[0] != span[1]:
        raise InputError(f"{fluid} boils and condenses at one temperature, not from {span[0]:g} to {span[1]:g} °C")
    return span[0]


@dataclass(frozen=True)
class Recompression:
    """Mechanical vapour recompression of `vapour`, a process stream of water vapour that would else be condensed.

    Saturated vapour 1 is compressed to the sink's saturation pressure, h_2 = h_1 + (h_2s - h_1) / η, with the
    isentropic `efficiency` η. It is desuperheated by its own condensate, so gives h_2 - h_f [kJ/kg] at the sink, and
    the condensate then cools to where the vapour would have condensed. No evaporator is needed.
    """

    vapour: Stream
    efficiency: float = 0.75
    hottest: ClassVar[float] = SATURATED[1] - 20

    def __post_init__(self) -> None:
        share(self.efficiency, "the compressor's isentropic efficiency")
        if not isinstance(self.vapour, Stream):
            raise InputError(f"the vapour is a Stream, such as problem.stream('V1'), not {self.vapour!r}")
        stream, leg = self.vapour, self.condensation
        is_flat = leg.t_from == leg.t_to or (len(stream.legs) == 1 and leg.t_from - leg.t_to <= STEAM_RANGE)
        if not stream.is_hot or not is_flat:
            raise InputError(f"stream {stream.name!r} is not a vapour that condenses at one temperature")

    @property
    def condensation(self) -> Leg:
        """Where the vapour condenses."""
        return max(self.vapour.legs, key=lambda leg: (leg.t_from == leg.t_to, leg.duty))

    def run(self, source: Range, sink: Range) -> Operation:
        """The cycle between these temperatures. Its evaporator stands for the vapour that is taken."""
        t_vapour, t_sink = self.condensation.t_from, _single(sink, "steam")
        suction, cold = (saturated(t_vapour, f"stream {self.vapour.name!r}", quality) for quality in (1, 0))
        hot = saturated(t_sink, "the recompressed vapour")
        discharge = suction.h + (water("the compressor's outlet", P=hot.P, s=suction.s).h - suction.h) / self.efficiency
        condenser = [(t_sink, t_sink, float(discharge - hot.h)), (t_sink, t_vapour, float(hot.h - cold.h))]
        return Operation(condenser, [(*source, float(suction.h - cold.h))])

    def remainder(self, vapour: Stream, taken: float) -> list[Stream]:
        """What is left of the vapour stream once `taken` [kW] of its latent heat goes to the compressor."""
        leg = Recompression(vapour).condensation
        if taken > leg.duty * (1 + 1e-6):
            raise InputError(f"the compressor takes {taken:,.6g} kW of {vapour.name!r}, which has {leg.duty:,.6g} kW")
        left = 1 - taken / leg.duty
        if len(vapour.legs) == 1:
            return [vapour.scaled(left)] if left > 1e-6 else []
        latent = [(t, duty * left if (t, duty) == (leg.t_from, leg.duty) else duty) for t, duty in vapour.latent]
        return [vapour.replace(latent=[(t, duty) for t, duty in latent if duty > 1e-6 * leg.duty])]


Cycle = Carnot | Refrigerant | Recompression
