"""Steam turbines between a site's levels, with properties from IAPWS-IF97."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from hentk.errors import InputError
from hentk.problem import Problem, Units, Utility, checks

if TYPE_CHECKING:
    import pandas as pd

KELVIN = 273.15
SATURATED = (1.0, 373.0)  # °C: just inside the triple and critical points
WETTEST = 0.88  # vapour fraction below which droplets wear a turbine's blades
STEAM_RANGE = 2.0  # K: tables often give steam a token range
STEAM_NAME = re.compile(r"steam|(?<![a-z])[vhmil]+[ps]s?(?![a-z])", re.IGNORECASE)


def water(what: str, **state: float) -> Any:
    """The IAPWS-IF97 state of water (P in MPa, T in K, h in kJ/kg, s in kJ/kg K), or an error that names `what`."""
    from iapws import IAPWS97

    try:
        found = IAPWS97(**state)
    except NotImplementedError:
        found = None
    if found is None or not found.status:
        raise InputError(f"{what} lies outside the range of the steam tables")
    return found


def saturated(temperature: float, what: str, quality: float = 0) -> Any:
    """Saturated water at `temperature` [°C]: liquid at a `quality` of 0, and vapour at 1."""
    if not SATURATED[0] <= temperature <= SATURATED[1]:
        raise InputError(f"{what} is at {temperature:g} °C, but water boils only from 1 °C to its critical 374 °C")
    return water(what, T=temperature + KELVIN, x=quality)


class Expansion(NamedTuple):
    """Steam's way through one turbine: `power` [kW], isentropic `efficiency`, and the outlet's `t_out` [°C]."""

    power: float
    efficiency: float
    t_out: float


@dataclass(frozen=True, kw_only=True)
class Turbine:
    """A turbine fed with boiler steam at an absolute `pressure` [bar] and a `temperature` [°C].

    Steam leaves with h_out = h_in - η (h_in - h_s), where h_s [kJ/kg] is the enthalpy at the outlet's pressure and
    the inlet's entropy, and η is the isentropic `efficiency`. A flow m [kg/s] gives the power
    W = η_g m (h_in - h_out) [kW], where η_g is the `generator_efficiency`.

    >>> round(Turbine(pressure=40, temperature=400, efficiency=0.75).expand(10, 5).power)
    3654
    """

    pressure: float = 90.0
    temperature: float = 450.0
    efficiency: float = 0.8
    generator_efficiency: float = 1.0

    def __post_init__(self) -> None:
        checks.number(self.pressure, "the turbine's inlet pressure", above=0)
        checks.temperature(self.temperature, "the turbine's inlet temperature")
        share(self.efficiency, "the turbine's isentropic efficiency")
        share(self.generator_efficiency, "the generator's efficiency")
        if self.inlet.x < 1:
            raise InputError(f"at {self.pressure:g} bar and {self.temperature:g} °C the turbine's feed is not steam")

    @property
    def inlet(self) -> Any:
        """The state of the steam that enters."""
        return water("the turbine's inlet", P=self.pressure / 10, T=self.temperature + KELVIN)

    def expand(self, flow: float, pressure: float, *, t_out: float | None = None) -> Expansion:
        """Expand `flow` [kg/s] to `pressure` [bar]. A measured `t_out` [°C] gives the efficiency instead."""
        flow = checks.number(flow, "the steam flow", at_least=0)
        if checks.number(pressure, "the outlet pressure", above=0) >= self.pressure:
            raise InputError(f"the outlet's {pressure:g} bar must be below the inlet's {self.pressure:g} bar")
        inlet, efficiency = self.inlet, self.efficiency
        if t_out is not None:
            measured = water("the turbine's outlet", P=pressure / 10, T=checks.temperature(t_out, "t_out") + KELVIN)
            efficiency = float((inlet.h - measured.h) / (inlet.h - _expanded(inlet, pressure / 10, 1.0).h))
            if not 0 < efficiency <= 1:
                raise InputError(
                    f"no turbine leaves this steam at {t_out:g} °C: its efficiency would be {efficiency:.2f}"
                )
        outlet = _expanded(inlet, pressure / 10, efficiency)
        power = self.generator_efficiency * flow * float(inlet.h - outlet.h)
        return Expansion(power, efficiency, float(outlet.T) - KELVIN)


def share(value: float, what: str) -> float:
    """An efficiency, checked to lie above 0 and no higher than 1."""
    if checks.number(value, what, above=0) > 1:
        raise InputError(f"{what} is a fraction of 1 at most, such as 0.8, not {value:g}")
    return float(value)


def _expanded(inlet: Any, megapascals: float, efficiency: float) -> Any:
    ideal = water("the turbine's outlet", P=megapascals, s=inlet.s)
    return water("the turbine's outlet", P=megapascals, h=inlet.h - efficiency * (inlet.h - ideal.h))


class Extraction(NamedTuple):
    """What one level takes from the turbine, and the shaft `work` [kW] of the section just above it."""

    level: str
    t_saturation: float  # °C
    pressure: float  # bar
    t_steam: float  # °C, as expanded
    duty: float  # kW
    flow: float  # kg/s
    work: float


@dataclass(frozen=True, repr=False)
class Cogeneration:
    """The power that a site's steam gives on its way down from the boiler to the levels."""

    turbine: Turbine
    extractions: tuple[Extraction, ...]
    warnings: tuple[str, ...] = ()
    units: Units = Units()

    @property
    def work(self) -> float:
        """The shaft work [kW]."""
        return sum(each.work for each in self.extractions)

    @property
    def power(self) -> float:
        """The electricity [kW]."""
        return self.turbine.generator_efficiency * self.work

    @property
    def steam(self) -> float:
        """The boiler's steam [kg/s]."""
        return sum(each.flow for each in self.extractions)

    @property
    def boiler_duty(self) -> float:
        """The heat [kW] that the boiler gives to the steam: the levels' duties and the shaft work."""
        return self.work + sum(each.duty for each in self.extractions)

    @property
    def table(self) -> "pd.DataFrame":
        """A row for each level, in °C, bar, kW and kg/s."""
        import pandas as pd

        table = pd.DataFrame(self.extractions, columns=Extraction._fields).set_index("level")
        headings = {"t_saturation": "Condenses at [°C]", "pressure": "Pressure [bar]", "t_steam": "Arrives at [°C]"}
        return self.units.shown(table, flow="Steam [kg/s]", work="Work above it [kW]", **headings)

    def __repr__(self) -> str:
        return f"<Cogeneration: {self.work:,.0f} kW of shaft work from {self.steam:,.4g} kg/s of boiler steam>"

    def _repr_html_(self) -> str:
        from hentk.site.display import cogeneration_html

        return cogeneration_html(self)


def cogeneration(levels: Mapping[str, tuple[float, float]], turbine: Turbine | None = None) -> Cogeneration:
    """The work of turbines in series that feed `levels`: by name, a saturation temperature [°C] and a duty [kW].

    Level i takes m_i = Q_i / (h_i - h_f,i) [kg/s], where h_i is the enthalpy of the steam as expanded and h_f,i that
    of the saturated liquid that it returns. The section above it gives W_i = (h_(i-1) - h_i) Σ_(j≥i) m_j [kW].
    The turbines run at full load, and no flash steam is recovered.

    >>> cogeneration({"MP": (200, 10_000), "LP": (150, 5_000)})
    <Cogeneration: 2,999 kW of shaft work from 7.263 kg/s of boiler steam>
    """
    turbine = turbine or Turbine()
    state, sections, warnings = turbine.inlet, [], []
    checked = [
        (checks.temperature(t, f"level {name!r}"), name, checks.number(duty, f"level {name!r}: its duty", at_least=0))
        for name, (t, duty) in levels.items()
    ]
    for t, name, duty in sorted(checked, reverse=True):
        liquid = saturated(t, f"level {name!r}")
        if turbine.pressure < 10 * liquid.P:
            raise InputError(
                f"level {name!r} condenses at {10 * liquid.P:.4g} bar, above the boiler's {turbine.pressure:g} bar"
            )
        before, state = state, _expanded(state, liquid.P, turbine.efficiency)
        flow = duty / float(state.h - liquid.h)
        sections.append((Extraction(name, t, 10 * liquid.P, state.T - KELVIN, duty, flow, 0.0), before.h - state.h))
        if state.x < WETTEST and duty:
            warnings.append(f"The steam reaches {name} {1 - state.x:.0%} wet, which wears a turbine's blades.")
    extractions = (
        each._replace(work=float(drop) * sum(lower.flow for lower, _ in sections[index:]))
        for index, (each, drop) in enumerate(sections)
    )
    return Cogeneration(turbine, tuple(extractions), tuple(warnings))


def steam_levels(problem: Problem, names: Sequence[str] | None = None) -> list[Utility]:
    """The utilities with these names; by default those at one temperature that are raised too, or named like steam."""
    flat = {u.name: u for u in problem.utilities if u.kind != "cold" and abs(u.t_supply - u.t_target) <= STEAM_RANGE}
    if names is None:
        return [
            u for u in flat.values() if (u.kind == "both" or STEAM_NAME.search(u.name)) and u.t_supply <= SATURATED[1]
        ]
    for name in (names := [names] if isinstance(names, str) else names):
        if name not in flat:
            raise InputError(
                f"{name!r} is not a level that heats at one temperature; those are {', '.join(flat) or 'none'}"
            )
    return [flat[name] for name in dict.fromkeys(names)]


def site_cogeneration(
    problem: Problem, supplied: Mapping[str, float], turbine: Turbine | None, names: Sequence[str] | None = None
) -> Cogeneration:
    """The work of turbines that give a problem's steam levels the heat [kW] that must be `supplied` to them."""
    levels = {u.name: (max(u.t_supply, u.t_target), supplied[u.name]) for u in steam_levels(problem, names)}
    if not levels:
        raise InputError("no utility is known to be steam: give a level the kind 'both', or 'steam' in its name")
    return replace(cogeneration(levels, turbine), units=problem.units)
