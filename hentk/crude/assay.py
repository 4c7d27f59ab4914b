"""From an assay to pseudo-components."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq

from hentk.crude import correlations, distillation_curves
from hentk.crude.eos import GAS_CONSTANT, WATER_MOLAR_MASS, ZERO_CELSIUS, Array, table_column
from hentk.errors import InputError
from hentk.problem import checks

if TYPE_CHECKING:
    import pandas as pd

WATER_DENSITY = 999.0  # kg/m³ at 15.6 °C
LIGHTEST, HEAVIEST = -50.0, 900.0  # °C: the boiling points for which the correlations hold together
WATSON = (10.0, 13.2)  # from aromatics to paraffins
CUT_RANGES = ((426.7, 25.0), (648.9, 44.5), (HEAVIEST, 82.0))  # up to this °C, cuts about this wide: coarser when heavy
LIGHT_ENDS = {  # CAS number and liquid specific gravity at 15.6 °C (GPA 2145)
    "methane": ("74-82-8", 0.3),
    "ethane": ("74-84-0", 0.3563),
    "propane": ("74-98-6", 0.5072),
    "isobutane": ("75-28-5", 0.5628),
    "butane": ("106-97-8", 0.5842),
    "isopentane": ("78-78-4", 0.6251),
    "pentane": ("109-66-0", 0.6307),
}
GASES = {"methane": -125.0, "ethane": -65.0, "propane": -25.0}  # each stands for the curve up to this °C


class Component(NamedTuple):
    """A pure light end or a narrow cut. Temperatures are in °C; `heat_capacity` is the ideal gas's, kJ/kmol K in K."""

    name: str
    boiling_point: float
    gravity: float
    molar_mass: float
    critical_temperature: float
    critical_pressure: float
    acentric_factor: float
    heat_capacity: tuple[float, ...]


def _cut(boiling_point: float, watson: float) -> Component:
    t = boiling_point + ZERO_CELSIUS
    gravity = correlations.watson_factor(t, 1.0) / watson
    mass = correlations.molar_mass(t, gravity)
    critical_t, critical_p = correlations.critical_point(t, gravity)
    heat_capacity = tuple(mass * c for c in correlations.ideal_gas_heat_capacity(t, gravity))
    omega = correlations.acentric_factor(t, gravity)
    name = f"NBP {boiling_point:.0f}"
    return Component(name, boiling_point, gravity, mass, critical_t - ZERO_CELSIUS, critical_p, omega, heat_capacity)


def _light_end(name: str) -> Component:
    import chemicals
    from chemicals.heat_capacity import Cp_data_Poling

    number, gravity = LIGHT_ENDS[name]
    row = Cp_data_Poling.loc[number]
    return Component(
        name,
        chemicals.Tb(number) - ZERO_CELSIUS,
        gravity,
        chemicals.MW(number),
        chemicals.Tc(number) - ZERO_CELSIUS,
        chemicals.Pc(number) / 1e5,
        chemicals.omega(number),
        tuple(GAS_CONSTANT * float(row[f"a{power}"]) for power in range(5)),
    )


def _unlike_oil(where: str) -> InputError:
    limits = f"{WATSON[0]:g} to {WATSON[1]:g}"
    return InputError(f"{where}: its density [kg/m³] and boiling points [°C] give a Watson factor outside {limits}")


@dataclass(frozen=True, repr=False)
class Crude:
    """A flow of crude oil: `components` from the lightest up, their `flows` [kmol/h], and `water` [kmol/h]."""

    components: tuple[Component, ...]
    flows: tuple[float, ...]
    water: float = 0.0
    name: str = "crude"

    def __post_init__(self) -> None:
        where = f"crude {self.name!r}"
        if len(self.flows) != len(self.components) or len(self.flows) < 2:
            raise InputError(f"{where} needs two components or more, and one flow for each")
        if any(b.boiling_point <= a.boiling_point for a, b in pairwise(self.components)):
            raise InputError(f"{where}: the boiling points of its components must rise")
        checks.settle(
            self,
            components=tuple(self.components),
            flows=tuple(checks.number(flow, f"{where}: a component's flow", above=0) for flow in self.flows),
            water=checks.number(self.water, f"{where}: water", at_least=0),
        )

    @classmethod
    def from_cuts(
        cls, boiling_points: Sequence[float], flows: Sequence[float], *, density: float, name: str = "crude"
    ) -> Self:
        """A crude already cut: normal boiling points [°C], flows [kmol/h] and the whole oil's density [kg/m³]."""
        where = f"crude {name!r}"
        density = checks.number(density, f"{where}: density", above=0)
        points = [checks.number(t, f"{where}: a boiling point", at_least=LIGHTEST) for t in boiling_points]
        if max(points, default=0) > HEAVIEST:
            raise InputError(f"{where}: no cut may boil above {HEAVIEST:g} °C")

        def at(watson: float) -> Any:
            return cls(tuple(_cut(t, watson) for t in points), tuple(flows), name=name)

        if not at(WATSON[1]).density <= density <= at(WATSON[0]).density:
            raise _unlike_oil(where)
        return at(brentq(lambda watson: at(watson).density - density, *WATSON, xtol=1e-9))

    @cached_property
    def table(self) -> Array:
        """The constants that the compiled equation of state reads."""
        columns = [
            table_column(c.critical_temperature + ZERO_CELSIUS, c.critical_pressure, c.acentric_factor, c.heat_capacity)
            for c in self.components
        ]
        return np.ascontiguousarray(np.array(columns).T)

    @cached_property
    def boiling_points(self) -> Array:
        """Each component's normal boiling point [°C]."""
        return np.array([c.boiling_point for c in self.components])

    @cached_property
    def molar_masses(self) -> Array:
        """Each component's molar mass [kg/kmol]."""
        return np.array([c.molar_mass for c in self.components])

    @cached_property
    def molar_volumes(self) -> Array:
        """Each component's liquid volume at 15.6 °C [m³/kmol]."""
        return self.molar_masses / (WATER_DENSITY * np.array([c.gravity for c in self.components]))

    @property
    def flow(self) -> float:
        """The flow of oil [kmol/h]."""
        return sum(self.flows)

    @property
    def density(self) -> float:
        """The dry oil's density at 15.6 °C [kg/m³]."""
        return float(self.molar_masses @ self.flows / (self.molar_volumes @ self.flows))

    @property
    def component_table(self) -> "pd.DataFrame":
        """The components, numbered from 1 as key components are."""
        import pandas as pd

        frame = pd.DataFrame(self.components, index=range(1, len(self.flows) + 1)).drop(columns="heat_capacity")
        return frame.assign(flow=self.flows)

    def nearest(self, boiling_point: float) -> int:
        """The number, from 1, of the component that boils nearest this temperature [°C]: for choosing keys."""
        return int(np.abs(self.boiling_points - boiling_point).argmin()) + 1

    def scaled(self, factor: float) -> Self:
        """A copy with `factor` times the throughput."""
        return dataclasses.replace(self, flows=tuple(factor * f for f in self.flows), water=factor * self.water)

    def __repr__(self) -> str:
        return f"<Crude {self.name!r}: {len(self.flows)} components, {self.flow:,.1f} kmol/h, {self.density:.1f} kg/m³>"


@dataclass(frozen=True)
class Assay:
    """A distillation curve: `percent` distilled against `temperature` [°C].

    `curve` is "TBP" (true boiling points), "D86" or "D1160", and `basis` is "volume" or, for TBP, "mass". A D1160
    curve is in atmospheric equivalent temperatures unless the `pressure` [bar] of the test is given. Give the oil's
    `density` [kg/m³] or its `api` gravity. `light_ends` are percentages by name, on the same basis, and are the start
    of the curve. `water` is a volume percentage on top of the dry oil. `notes` say how a file was read.

    >>> assay = Assay([0, 30, 70, 100], [20, 200, 450, 800], api=32)
    >>> round(assay.characterise(volume_flow=500).density)
    865
    """

    percent: Sequence[float]
    temperature: Sequence[float]
    _: KW_ONLY
    density: float | None = None
    api: float | None = None
    light_ends: Mapping[str, float] = field(default_factory=dict)
    water: float = 0.0
    name: str = "crude"
    source: str = ""
    curve: str = "TBP"
    basis: str = "volume"
    pressure: float | None = None
    notes: Sequence[str] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        where = f"assay {checks.label(self.name, 'an assay')!r}"
        percent = tuple(checks.number(v, f"{where}: a percentage", at_least=0) for v in self.percent)
        temperature = tuple(checks.temperature(t, f"{where}: a temperature") for t in self.temperature)
        if len(percent) != len(temperature) or len(percent) < 3:
            raise InputError(f"{where} needs three points or more, each with a percentage and a temperature")
        for (v0, t0), (v1, t1) in pairwise(zip(percent, temperature, strict=True)):
            if v1 <= v0 or t1 <= t0:
                raise InputError(f"{where} does not rise from {v0:g} % at {t0:g} °C to {v1:g} % at {t1:g} °C")
        if not 50 <= percent[-1] <= 100:
            raise InputError(f"{where} must end between 50 and 100 % distilled, not at {percent[-1]:g} %")
        if temperature[-1] > HEAVIEST - (percent[-1] < 100):
            raise InputError(f"{where} goes beyond {HEAVIEST:g} °C, the limit of the property correlations")
        if (self.density is None) == (self.api is None):
            raise InputError(f"{where} needs a density or an API gravity, and not both")
        if self.curve not in ("TBP", "D86", "D1160"):
            raise InputError(f"{where}: curve is 'TBP', 'D86' or 'D1160', not {self.curve!r}")
        if self.basis not in (("volume", "mass") if self.curve == "TBP" else ("volume",)):
            raise InputError(f"{where}: basis is 'volume', or 'mass' for a TBP curve, not {self.basis!r}")
        pressure = checks.optional(self.pressure, f"{where}: pressure", above=0)
        if pressure and (self.curve != "D1160" or pressure > 1.02):
            raise InputError(f"{where}: only a D1160 curve has a pressure, and it is 1 atm or less")
        checks.optional(self.density, f"{where}: density", above=0)
        checks.optional(self.api, f"{where}: api", above=0)
        checks.number(self.water, f"{where}: water", at_least=0)
        for name, share in self.light_ends.items():
            if name not in LIGHT_ENDS:
                raise InputError(f"{where}: no light end is called {name!r}; there are {', '.join(LIGHT_ENDS)}")
            checks.number(share, f"{where}: {name}", at_least=0)
        if sum(self.light_ends.values()) >= percent[-2]:
            raise InputError(f"{where}: its light ends take up nearly the whole curve")
        checks.settle(self, percent=percent, temperature=temperature, light_ends=dict(self.light_ends))
        checks.settle(self, notes=tuple(self.notes))

    @property
    def gravity(self) -> float:
        """The whole oil's specific gravity at 15.6 °C: 141.5 / (131.5 + API)."""
        return self.density / WATER_DENSITY if self.density else 141.5 / (131.5 + (self.api or 0))

    def as_tbp(self) -> "Assay":
        """The same oil as true boiling points by volume."""
        if self.curve != "TBP":
            percent, measured = np.array(self.percent), np.array(self.temperature) + ZERO_CELSIUS
            if self.curve == "D86":
                true = distillation_curves.d86_to_tbp(percent, measured)
            else:
                true = distillation_curves.d1160_to_tbp(percent, measured, self.pressure)
            return dataclasses.replace(self, temperature=(true - ZERO_CELSIUS).tolist(), curve="TBP", pressure=None)
        if self.basis == "volume":
            return self
        # With one Watson factor a cut's gravity goes as the cube root of its boiling point.
        light = {name: share * self.gravity / LIGHT_ENDS[name][1] for name, share in self.light_ends.items()}
        curve = self._whole_curve(self._light())
        fine = np.linspace(curve.x[0], 100, 4001)
        volumes = cumulative_trapezoid((curve(fine) + ZERO_CELSIUS) ** (-1 / 3), fine, initial=0)
        start = sum(light.values())
        percent = np.interp(curve.x, fine, start + (100 - start) * volumes / volumes[-1]).clip(0, 100).tolist()
        return dataclasses.replace(
            self, percent=percent, temperature=curve(curve.x).round(9).tolist(), light_ends=light, basis="volume"
        )

    @classmethod
    def blend(cls, parts: Sequence[tuple["Assay", float]], *, name: str = "blend") -> "Assay":
        """The mixture of these (assay, volume) pairs. Volumes add, so the yield below each boiling point does too."""
        pairs: list[Any] = [tuple(part) if isinstance(part, list | tuple) else () for part in parts]
        if not pairs or not all(len(pair) == 2 and isinstance(pair[0], Assay) for pair in pairs):
            raise InputError("a blend takes pairs of an assay and its share by volume")
        shares = np.array([checks.number(share, f"the share of {oil.name!r}", above=0) for oil, share in pairs])
        oils, shares = [oil.as_tbp() for oil, _ in pairs], shares / shares.sum()
        curves = [oil._whole_curve(oil._light()) for oil in oils]
        ends = np.array([curve(curve.x[[0, -1]]) for curve in curves])
        grid, percent = np.linspace(ends.min(), min(ends.max(), HEAVIEST), 121), np.zeros(121)
        for curve, share in zip(curves, shares, strict=True):
            fine = np.linspace(curve.x[0], 100, 4001)
            percent += share * np.interp(grid, curve(fine), fine)
        percent[-1] = 100
        rising = np.diff(percent, prepend=-1) > 1e-9

        def mean(values: Iterable[float]) -> float:
            return float(shares @ list(values))

        named = [end for end in LIGHT_ENDS if any(oil.light_ends.get(end) for oil in oils)]
        return cls(
            percent[rising].clip(0, 100).tolist(),
            grid[rising].tolist(),
            density=WATER_DENSITY * mean(oil.gravity for oil in oils),
            light_ends={end: mean(oil.light_ends.get(end, 0.0) for oil in oils) for end in named},
            water=mean(oil.water for oil in oils),
            name=name,
            notes=[note for oil in oils for note in oil.notes],
        )

    def _light(self) -> list[tuple[Component, float]]:
        return [(_light_end(name), self.light_ends[name]) for name in LIGHT_ENDS if self.light_ends.get(name)]

    def _with_gases(self, curve: PchipInterpolator) -> "Assay":
        """The start of a curve that is too light for the correlations, as the pure gases that boil nearest it."""
        fine = np.linspace(curve.x[0], 100, 4001)
        shares = np.diff(np.interp(list(GASES.values()), curve(fine), fine), prepend=curve.x[0])
        named = {name: self.light_ends.get(name, 0.0) + share for name, share in zip(GASES, shares, strict=True)}
        return dataclasses.replace(self, light_ends={**self.light_ends, **named})

    def characterise(self, *, volume_flow: float, cuts: Sequence[float] | None = None) -> Crude:
        """Cut `volume_flow` [m³/h] of this oil into pseudo-components, at the temperatures `cuts` [°C] if given.

        Each boils at its mid-volume temperature, and all share the Watson factor that gives the oil's density.
        """
        where = f"assay {self.name!r}"
        volume_flow = checks.number(volume_flow, f"{where}: volume_flow", above=0)
        if (self.curve, self.basis) != ("TBP", "volume"):
            return self.as_tbp().characterise(volume_flow=volume_flow, cuts=cuts)
        light, given = self._light(), cuts
        curve = self._whole_curve(light)
        fine = np.linspace(curve.x[0], 100, 4001)
        first, last = curve(fine[[0, -1]])
        if cuts is None:
            cuts = _default_cuts(first, last)
        elif any(b <= a for a, b in pairwise([first, *cuts, last])):
            raise InputError(f"{where}: cuts must rise, and lie between {first:.1f} and {last:.1f} °C")
        edges = np.interp([first, *cuts, last], curve(fine), fine)
        points, shares = curve((edges[:-1] + edges[1:]) / 2), np.diff(edges)
        if points[0] < LIGHTEST:
            return self._with_gases(curve).characterise(volume_flow=volume_flow, cuts=given)
        left = 100 * self.gravity - sum(component.gravity * share for component, share in light)
        watson = sum(correlations.watson_factor(t + ZERO_CELSIUS, 1.0) * v for t, v in zip(points, shares, strict=True))
        watson = float(watson / left)
        if not WATSON[0] <= watson <= WATSON[1]:
            raise _unlike_oil(where)
        parts = light + [(_cut(float(t), watson), v) for t, v in zip(points, shares, strict=True)]
        mass = volume_flow * WATER_DENSITY / 100
        flows = tuple(mass * share * component.gravity / component.molar_mass for component, share in parts)
        return Crude(tuple(part[0] for part in parts), flows, mass * self.water / WATER_MOLAR_MASS, self.name)

    def _whole_curve(self, light: Sequence[tuple[Component, float]]) -> PchipInterpolator:
        """The curve from the end of the light ends to 100 %, by monotone cubics through the assay's points."""
        start = sum(share for _, share in light)
        points = list(zip(self.percent, self.temperature, strict=True))
        if light:
            floor = light[-1][0].boiling_point
            points = [(start, floor), *((v, t) for v, t in points if v > start and t > floor)]
        elif points[0][0] > 0:
            (v0, t0), (v1, t1) = points[:2]
            points.insert(0, (0.0, min(t0 - 1, max(LIGHTEST, t0 - v0 * (t1 - t0) / (v1 - v0)))))
        if len(points) < 2:
            raise InputError(f"assay {self.name!r}: its curve lies below the boiling point of its light ends")
        if points[-1][0] < 100:
            # A residue's curve steepens, so its unmeasured end rises at twice the last measured slope.
            (v0, t0), (v1, t1) = points[-2:]
            points.append((100.0, min(HEAVIEST, t1 + 2 * (100 - v1) * (t1 - t0) / (v1 - v0))))
        return PchipInterpolator(*zip(*points, strict=True))


def _default_cuts(first: float, last: float) -> list[float]:
    edges = [first]
    for limit, width in CUT_RANGES:
        end = last if last < limit + width / 2 else limit
        if end > edges[-1]:
            count = max(round((end - edges[-1]) / width), 1 if len(edges) > 1 else 2)
            edges.extend(np.linspace(edges[-1], end, count + 1)[1:])
    return edges[1:-1]
