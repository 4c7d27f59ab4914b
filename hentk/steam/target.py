"""The graphical target: the steam line of minimum flow that clears the hot-utility composite curve."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hentk.errors import InputError
from hentk.io.files import write_text
from hentk.problem import Problem, checks
from hentk.problem.curve import Array
from hentk.steam.layout import Layout
from hentk.steam.minimum_flow import SAME, heat_per_flow, limiting_curve, minimum_flows
from hentk.steam.models import sensible_layout
from hentk.steam.properties import Steam
from hentk.steam.users import CLOSE, Section, System, Users, system
from hentk.targeting.cascade import Curve

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

HEADINGS = {
    "latent": "Latent [kW]",
    "sensible": "Sensible [kW]",
    "temperature": "Temperature [°C]",
    "flow": "Flow [kg/s]",
}


def _candidates(curve: Curve) -> Array:
    """Positions of the corners that jut towards the steam line, which alone can be the pinch, coldest first."""
    across, down = np.diff(curve.heat) / curve.heat[-1], -np.diff(curve.temperature)
    steepens = across[:-1] * down[1:] > across[1:] * down[:-1] * (1 + SAME)
    juts = np.flatnonzero(steepens & (across[:-1] > 1e-12)) + 1
    return np.append(juts, len(curve.heat) - 1)[::-1]


@dataclass(frozen=True, eq=False, repr=False)
class SteamTarget:
    """The minimum steam for some heat users, if any user may be split. `flows` [kg/s] are by level, hottest first."""

    _system: System
    composite: Curve  # the hot-utility composite curve, from its hot end down
    flows: tuple[float, ...]

    @property
    def levels(self) -> tuple[Steam, ...]:
        """The steam levels, hottest first."""
        return self._system.levels

    @property
    def flow(self) -> float:
        """All the steam [kg/s]."""
        return sum(self.flows)

    @property
    def duty(self) -> float:
        """The heat [kW] that the users take and the boiler must supply, whatever the flow."""
        return self._system.duty

    @cached_property
    def parallel_flow(self) -> float:
        """Steam [kg/s] with no reuse: each user condenses the level that is hot enough and cheapest per kW.

        The levels' limits are not applied.
        """
        flow, cheapest_first = 0.0, sorted(self.levels, key=lambda level: level.price / level.latent_heat)
        for user in self._system.users:
            need = user.t_target + self._system.approach(user) - CLOSE
            flow += user.duty / next(level for level in cheapest_first if level.temperature >= need).latent_heat
        return flow

    @property
    def saving(self) -> float:
        """The share of the parallel flow that reuse saves. It saves no fuel: the condensate comes back colder."""
        return 1 - self.flow / self.parallel_flow

    @property
    def latent_duty(self) -> float:
        """Heat [kW] from condensing steam."""
        return sum(flow * level.latent_heat for flow, level in zip(self.flows, self.levels, strict=True))

    @property
    def sensible_duty(self) -> float:
        """Heat [kW] from cooling condensate."""
        return max(self.duty - self.latent_duty, 0.0)

    @property
    def return_temperature(self) -> float:
        """Temperature [°C] of the mixed condensate that goes back to the boiler."""
        return self._system.return_temperature(self.flows)

    @property
    def pinch(self) -> float | None:
        """The hottest limiting temperature [°C] at which the steam line touches; None if the return sets the flow."""
        heat, temperature = self.composite
        spare = heat_per_flow(self._system, temperature) @ self.flows - heat
        touching = temperature[(spare <= 1e-7 * self.duty) & (heat > 0)]
        return float(touching[0]) if len(touching) else None

    @cached_property
    def _steam_duties(self) -> Array:
        """Latent heat [kW] by section and level. Each level in turn takes the hottest demand that it can reach."""
        sections = list(self._system.sections)
        duties = np.zeros((len(sections), len(self.levels)))
        for column, (level, flow) in enumerate(zip(self.levels, self.flows, strict=True)):
            rows = [row for row, s in enumerate(sections) if s.t_in <= level.temperature + CLOSE and s.duty > 0]
            if not rows or not flow:
                continue
            duties[rows, column] = _hottest_part([sections[row] for row in rows], flow * level.latent_heat)
            for row in rows:
                user, t_out, t_in, duty = sections[row]
                left = duty - duties[row, column]
                sections[row] = Section(user, t_out, t_out + (t_in - t_out) * left / duty, left)
        return duties

    @property
    def regions(self) -> "pd.DataFrame":
        """Each user's `latent` and `sensible` duty [kW]."""
        import pandas as pd

        rows = pd.DataFrame(self._system.sections).assign(latent=self._steam_duties.sum(axis=1))
        table = rows.groupby("user", sort=False)[["duty", "latent"]].sum()
        table = table.assign(sensible=(table.duty - table.latent).clip(lower=0).round(9))
        return self._system.units.shown(table, **HEADINGS)

    @property
    def split_users(self) -> dict[str, float]:
        """The users on both steam and condensate, each with the coldest [°C] that its condensate may enter."""
        on_steam, tops = set(), {}
        for (user, t_out, t_in, duty), latent in zip(
            self._system.sections, self._steam_duties.sum(axis=1), strict=True
        ):
            if latent > SAME * self.duty:
                on_steam.add(user)
            if duty - latent > SAME * self.duty:
                tops[user] = float(t_in - (t_in - t_out) * latent / duty)
        return {user: top for user, top in tops.items() if user in on_steam}

    @property
    def split_points(self) -> dict[str, float]:
        """The split users, each with its own temperature [°C] where it passes from condensate to steam."""
        limits, system = self.split_users, self._system
        return {user.name: limits[user.name] - system.approach(user) for user in system.users if user.name in limits}

    @property
    def unsplit_flow(self) -> float:
        """The flow [kg/s] that puts every split user wholly on steam. `optimise_layout(splits=0)` may find less."""
        level = self._only_level("the flow that avoids splits")
        pairs = zip(self._system.sections, self._steam_duties[:, 0], strict=True)
        on_steam = {section.user for section, latent in pairs if latent > SAME * self.duty}
        return sum(user.duty for user in self._system.users if user.name in on_steam) / level.latent_heat

    @property
    def limiting_data(self) -> "pd.DataFrame":
        """The coldest that the heating medium may enter and leave each user [°C], and its duty [kW]."""
        import pandas as pd

        return self._system.units.shown(
            pd.DataFrame(self._system.sections).set_index("user")[["t_in", "t_out", "duty"]]
        )

    def _only_level(self, what: str) -> Steam:
        if len(self.levels) > 1:
            raise InputError(f"{what} is for one steam level; with several, see `flows` and `optimise_layout`")
        return self.levels[0]

    @cached_property
    def _trials(self) -> list[dict[str, float | bool]]:
        level = self._only_level("the search through pinch points")
        heat, temperature = self.composite
        points = [(heat[at], temperature[at]) for at in _candidates(self.composite)]
        if self._system.least_return is not None:
            points.append((self.duty, self._system.least_return))
        trials, pinch_flow = [], (heat / self._system.heat_down_to(level, temperature)).max()
        cleared = False
        for number, (duty, t) in enumerate(points, 1):
            if cleared and number < len(points):
                continue  # the curve is cleared already; only the return temperature can ask for more
            flow = float(duty / self._system.heat_down_to(level, t))
            cleared, feasible = flow >= pinch_flow * (1 - SAME), flow >= self.flow * (1 - SAME)
            latent = flow * level.latent_heat
            point = {"duty": float(duty), "temperature": float(t), "flow": flow}
            trials.append(point | {"latent": latent, "sensible": self.duty - latent, "feasible": bool(feasible)})
            if feasible:
                break
        return trials

    @property
    def trials(self) -> "pd.DataFrame":
        """The search from the cold end: each candidate pinch [kW, °C], its flow [kg/s] and its two duties [kW].

        Where a minimum return temperature sets the flow, the last trial is the line that ends there.
        """
        import pandas as pd

        table = pd.DataFrame(self._trials, index=pd.RangeIndex(1, len(self._trials) + 1, name="trial"))
        return self._system.units.shown(table, **HEADINGS)

    def line(self, trial: int | None = None) -> Curve:
        """The steam and condensate line from its hot end down: the target's, or that of a trial counted from 1."""
        flows: Sequence[float] = self.flows
        if trial is not None:
            if checks.count(trial, "the trial", at_least=1) > len(self._trials):
                raise InputError(f"there is no trial {trial}: the search took {len(self._trials)}")
            flows = [self._trials[int(trial) - 1]["flow"]]
        points: list[tuple[float, float]] = []
        heat, water_cp = 0.0, 0.0
        for level, flow in zip(self.levels, flows, strict=True):
            if flow:
                heat += water_cp * (points[-1][1] - level.temperature) if points else 0.0
                points += [(heat, level.temperature), (heat + flow * level.latent_heat, level.temperature)]
                heat, water_cp = points[-1][0], water_cp + flow * self._system.water_cp
        points.append((self.duty, points[-1][1] - (self.duty - heat) / water_cp))
        return Curve(*np.array(points).T)

    def layout(self, *, solver: str | None = None) -> Layout:
        """A checked layout at this target: steam in parallel, and the condensate's pipes from the LP."""
        return sensible_layout(self._system, self._steam_duties, solver)

    def plot(self, *, trial: int | None = None) -> "Figure":
        """The steam line over the composite curve: the target's, or that of a trial counted from 1."""
        from hentk.steam.figures import steam_line

        return steam_line(self, trial)

    def report(self, path: str | Path, *, layout: Layout | None = None, name: str = "heat users") -> None:
        """Write a self-contained HTML report, with `layout` or else the target's own."""
        from hentk.steam.report import steam_report

        found = self._system
        users = Problem(found.users, emat=found.dt_min, name=name, warnings=found.warnings, units=found.units)
        write_text(path, steam_report(self, users, layout or self.layout()))

    def __repr__(self) -> str:
        parallel = self._system.units.numerals(f"{self.parallel_flow:,.4g}", "kg/s")
        flows = f"{self.flow:,.4g} kg/s against {parallel} in parallel"
        return self._system.units.text(
            f"<SteamTarget: {flows}; condensate returns at {self.return_temperature:.1f} °C>"
        )


def _hottest_part(sections: Sequence[Section], heat: float) -> Array:
    """How much [kW] of each section lies in the hottest `heat` of their composite."""
    curve = limiting_curve(sections)
    border = np.interp(heat, curve.heat, curve.temperature)
    t_out, t_in, duty = np.array([section[1:] for section in sections]).T
    flat = t_in - t_out < CLOSE
    above = np.where(flat, t_in > border + CLOSE, np.clip((t_in - border) / np.where(flat, 1, t_in - t_out), 0, 1))
    parts = duty * above
    for row in np.flatnonzero(flat & (np.abs(t_in - border) <= CLOSE)):  # one by one, so that at most one is split
        parts[row] = np.clip(heat - parts.sum(), 0, duty[row])
    return parts


def steam_target(
    users: Users,
    steam: Steam | Iterable[Steam],
    *,
    dt_min: float | None = None,
    return_temperature: float | None = None,
) -> SteamTarget:
    """The minimum flow of saturated steam that heats `users`, with the condensate's heat reused.

    `users` are cold streams, a problem of them, or a design, whose heaters are taken. With Q(T) [kW] the heat
    that they need at or above the limiting temperature T, the flow [kg/s] is

        m = max over T of  Q(T) / (λ + Cp (T_sat - T))

    `return_temperature` [°C] is the coldest that the mixed condensate may reach the boiler. With several levels
    the same conditions are a small linear programme, and the sum of price times flow is minimised.

    >>> from hentk.steam import case_study
    >>> target = steam_target(*case_study())
    >>> round(target.flow, 2), round(target.parallel_flow, 2), target.pinch
    (7.68, 10.9, 89.0)
    """
    found = system(users, steam, dt_min, return_temperature)
    curve = limiting_curve(found.sections)
    return SteamTarget(found, curve, minimum_flows(found, curve))
