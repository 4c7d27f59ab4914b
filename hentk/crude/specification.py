"""What a distillation unit is told to do: its simple columns and how they are joined."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Self

from hentk.crude.assay import Crude
from hentk.crude.eos import ZERO_CELSIUS, water_vapour_pressure
from hentk.errors import InputError
from hentk.problem import checks

CRUDE = "crude"  # the name by which a column takes the flowsheet's feed
PREFLASH_VAPOUR = "preflash vapour"
MOST_STAGES = 200
MODEL_NAMES = {"shortcut": "the short-cut model", "stages": "the stage model"}
REFLUX_CHOICES = ("reflux_factor", "reflux_ratio", "reboiler_duty", "boil_up_ratio")
STEAM_CHOICES = ("steam", "steam_ratio")


@dataclass(frozen=True, kw_only=True)
class PumpAround:
    """Liquid drawn from `stage` (1 is its simple column's top), cooled by `temperature_drop` [K] and returned.

    Give its `duty` [kW], or its `share` (0 to 1) of the cooling that makes its column's reflux. The rest is left to
    the condenser or to the next column, so 1 - share is close to the degree of thermal coupling. It returns `span`
    stages higher up, which only the stage model can follow.
    """

    temperature_drop: float
    duty: float | None = None
    share: float | None = None
    stage: int = 1
    span: int = 0

    def __post_init__(self) -> None:
        if (self.duty is None) == (self.share is None):
            raise InputError("a pump-around needs a duty or a share, and not both")
        checks.number(self.temperature_drop, "pump-around: temperature_drop", above=0)
        checks.optional(self.duty, "pump-around: duty", at_least=0)
        if (checks.optional(self.share, "pump-around: share", at_least=0) or 0) > 1:
            raise InputError(f"pump-around: share must be 1 or less, not {self.share:g}")
        checks.settle(self, stage=checks.count(self.stage, "pump-around: stage", at_least=1))
        checks.settle(self, span=checks.count(self.span, "pump-around: span"))

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed. A new duty replaces a share, and the reverse."""
        cleared: dict[str, Any] = {"duty": None, "share": None} if changes.keys() & {"duty", "share"} else {}
        return dataclasses.replace(self, **cleared | changes)


@dataclass(frozen=True)
class Column:
    """A simple column: one feed, a top product and a bottom product.

    **Joins.** `feed` names "crude", or the `top` or `bottom` of earlier columns; several are mixed. What no column
    takes is a product, and products of one name are blended. The feed is brought to `feed_temperature` [°C] if given.
    `condenser` is "total", "partial" (a vapour product) or "coupled": the next column takes its vapour and returns
    its reflux, which makes that column's stripping section a side-stripper.

    **The cut.** `cut_point` [°C] sends to the bottom the volume of the tower's feed that boils above that true boiling
    point, less what the columns below have taken. `bottom_flow` [kmol/h] gives the flow itself. Or else `keys` number
    the light and heavy key from 1, and `recoveries` are the shares of the light key that leaves at the top and of the
    heavy key at the bottom. Keys given beside a cut point or a flow are only a first guess.

    **Vapour.** `stripping` is "reboiler", "steam" or "none" (a rectifying section with a liquid side-draw). Steam is
    given as `steam` [kmol/h] or `steam_ratio` [kg per m³ of bottom product]. A reboiled column takes one of
    `reflux_factor` (R/Rmin), `reflux_ratio`, `reboiler_duty` [kW] and `boil_up_ratio` (moles of vapour per mole of
    bottom product). In place of any of these, the stage model finds the steam or the duty that gives a `gap` [K]: the
    bottom product's T5 less the next lighter product's T95, as true boiling points by volume. An overlap is negative.

    **Stages** are pairs of (rectifying, stripping) theoretical stages, with the reboiler and without the condenser.
    The stage model runs on the whole `installed_stages`, and a tower's feed enters its first stripping stage. With
    `stages` the short-cut model rates the column: a reboiled one with no reflux given finds its reflux, and any other
    finds how sharply it separates. `diameters` [m] are checked against flooding.

    **Pressures** [bar] are `pressure` at the top stage, `bottom_pressure` (the same by default), `feed_pressure`
    (midway by default; after a coupled column, that column's) and `condenser_pressure_drop`.
    """

    name: str
    _: KW_ONLY
    keys: tuple[int, ...] = ()
    recoveries: tuple[float, ...] = ()
    pressure: float
    top: str
    bottom: str
    feed: str | Sequence[str] = CRUDE
    feed_temperature: float | None = None
    condenser: str = "total"
    stripping: str = "reboiler"
    steam: float = 0.0
    reflux_factor: float | None = None
    reflux_ratio: float | None = None
    reboiler_duty: float | None = None
    pump_around: PumpAround | None = None
    bottom_flow: float | None = None
    stages: tuple[float, float] | None = None
    diameters: tuple[float, float] | None = None
    bottom_pressure: float | None = None
    feed_pressure: float | None = None
    condenser_pressure_drop: float = 0.0
    installed_stages: tuple[int, int] | None = None
    cut_point: float | None = None
    gap: float | None = None
    steam_ratio: float | None = None
    boil_up_ratio: float | None = None

    def __post_init__(self) -> None:
        where = f"column {checks.label(self.name, 'a column')!r}"
        for name in ("keys", "recoveries", "stages", "diameters", "installed_stages"):
            pair, empty = getattr(self, name), () if name in ("keys", "recoveries") else None
            if pair is None or (isinstance(pair, list | tuple) and not pair):
                checks.settle(self, **{name: empty})
                continue
            if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
                raise InputError(f"{where}: {name} must be a pair of numbers, not {pair!r}")
            check = checks.count if name in ("keys", "installed_stages") else checks.number
            checks.settle(self, **{name: tuple(check(value, f"{where}: {name}", at_least=0) for value in pair)})
        self._check_cut(where)
        for stages in (self.stages, self.installed_stages):
            if stages and not 0 < sum(stages) <= MOST_STAGES:
                raise InputError(f"{where}: its stages must add up to more than 0 and at most {MOST_STAGES}")
        for name in ("reflux_ratio", "reboiler_duty", "boil_up_ratio", "steam_ratio", "bottom_flow", "bottom_pressure"):
            checks.optional(getattr(self, name), f"{where}: {name}", above=0)
        checks.optional(self.reflux_factor, f"{where}: reflux_factor", above=1)
        if self.feed_temperature is not None:
            checks.temperature(self.feed_temperature, f"{where}: feed_temperature")
        drop = checks.number(self.condenser_pressure_drop, f"{where}: condenser_pressure_drop", at_least=0)
        if checks.number(self.pressure, f"{where}: pressure", above=drop) > (self.bottom_pressure or self.pressure):
            raise InputError(f"{where}: bottom_pressure must not be below the pressure at the top")
        feed_pressure = checks.optional(self.feed_pressure, f"{where}: feed_pressure")
        if feed_pressure is not None and not self.pressure <= feed_pressure <= (self.bottom_pressure or self.pressure):
            raise InputError(f"{where}: feed_pressure must lie between the pressures at the top and the bottom")
        for name in (self.top, self.bottom, *self.feeds):
            checks.label(name, f"{where}: a stream")
        checks.settle(self, feed=self.feed if isinstance(self.feed, str) else self.feeds)
        if self.condenser not in ("total", "partial", "coupled"):
            raise InputError(f"{where}: condenser is 'total', 'partial' or 'coupled', not {self.condenser!r}")
        if drop and self.condenser == "coupled":
            raise InputError(f"{where} is coupled, so it has no condenser to lose pressure in")
        if not isinstance(self.pump_around, PumpAround | None):
            raise InputError(f"{where}: pump_around must be a PumpAround, not {self.pump_around!r}")
        self._check_vapour(where)

    def _check_cut(self, where: str) -> None:
        if self.cut_point is not None:
            checks.temperature(self.cut_point, f"{where}: cut_point")
            if self.bottom_flow is not None:
                raise InputError(f"{where} takes a cut_point or a bottom_flow, and not both")
        if bool(self.keys) != bool(self.recoveries):
            raise InputError(f"{where}: keys and recoveries go together, so give both or neither")
        if not self.keys:
            if self.cut_point is None and self.bottom_flow is None:
                raise InputError(f"{where} needs a cut_point, a bottom_flow, or keys with their recoveries")
            if not (self.installed_stages or self.stages):
                raise InputError(f"{where} has no keys and recoveries to be designed for, so give its installed_stages")
            return
        if not 1 <= self.keys[0] < self.keys[1]:
            raise InputError(f"{where}: keys count from 1, with the light key first, not {self.keys}")
        if max(self.recoveries) >= 1 or sum(self.recoveries) <= 1:
            raise InputError(f"{where}: each recovery must be below 1 and their sum above 1, not {self.recoveries}")

    def _check_vapour(self, where: str) -> None:
        if self.stripping not in ("reboiler", "steam", "none"):
            raise InputError(f"{where}: stripping is 'reboiler', 'steam' or 'none', not {self.stripping!r}")
        checks.number(self.steam, f"{where}: steam", at_least=0)
        gap = ["gap"] * (checks.optional(self.gap, f"{where}: gap") is not None)
        if gap and self.stripping == "none":
            raise InputError(f"{where} has no steam or reboiler with which to reach a gap")
        steam = [name for name in STEAM_CHOICES if getattr(self, name)]
        if len(steam + gap) != 1 if self.stripping == "steam" else steam:
            rule = "a steam flow above 0 goes with stripping='steam', and only with that"
            raise InputError(f"{where}: {rule}; give one of steam, steam_ratio and gap")
        given = [name for name in REFLUX_CHOICES if getattr(self, name) is not None]
        if given and self.stripping != "reboiler":
            raise InputError(f"{where} has no reboiler, so its enthalpy balance sets its reflux: leave out {given[0]}")
        if self.stripping == "reboiler" and len(given + gap) != 1 and (given or not (self.stages and self.keys)):
            raise InputError(f"{where} needs one of {', '.join(REFLUX_CHOICES)} and gap, or its stages and recoveries")
        if self.stripping == "none" and any(pair and pair[1] for pair in (self.stages, self.installed_stages)):
            raise InputError(f"{where} has no stripping section, so it can have no stripping stages")
        if self.installed_stages and min(self.installed_stages[: 1 if self.stripping == "none" else 2]) < 1:
            raise InputError(f"{where}: installed_stages needs one stage at least in each of its sections")

    @property
    def pressure_at_feed(self) -> float:
        """The pressure [bar] on its feed stage, unless a coupled column below sets that."""
        return float(self.feed_pressure or (self.pressure + (self.bottom_pressure or self.pressure)) / 2)

    @property
    def feeds(self) -> tuple[str, ...]:
        """The names of the streams that it takes."""
        return tuple(self.feed) if isinstance(self.feed, list | tuple) else (self.feed,)  # type: ignore[return-value]

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed. A new way to set the reflux, steam or cut replaces the old one."""
        cleared: dict[str, Any] = dict.fromkeys(REFLUX_CHOICES) if changes.keys() & REFLUX_CHOICES else {}
        given = {name for name, value in changes.items() if value is not None and (name != "steam" or value)}
        if "gap" in given:
            cleared |= dict.fromkeys(REFLUX_CHOICES)
        if given & {"gap", *STEAM_CHOICES}:
            cleared |= {"steam": 0.0, "steam_ratio": None}
        if given & {*STEAM_CHOICES, *REFLUX_CHOICES}:
            cleared["gap"] = None
        if given & {"cut_point", "bottom_flow"}:
            cleared |= {"cut_point": None, "bottom_flow": None}
        return dataclasses.replace(self, **cleared | changes)


@dataclass(frozen=True, kw_only=True)
class Preflash:
    """A drum that flashes the crude at `temperature` [°C] and `pressure` [bar] before any column takes it.

    Its liquid goes on as "crude". Its vapour passes by the furnace to the feed stage of the column named `to`, or is
    the product "preflash vapour" if no column is named.
    """

    temperature: float
    pressure: float
    to: str | None = None

    def __post_init__(self) -> None:
        checks.temperature(self.temperature, "preflash: temperature")
        checks.number(self.pressure, "preflash: pressure", above=0)


@dataclass(frozen=True)
class Flowsheet:
    """A crude and the simple columns that it passes through, in order of flow.

    The crude arrives at `crude_temperature` and stripping steam at `steam_temperature` [°C] and `steam_pressure`
    [bar]. Each product named in `rundown` is cooled to that temperature [°C] if it is hotter. `preflash` is a drum
    ahead of the columns. `model` is the one that `simulate` uses unless it is told otherwise: "shortcut" or "stages".
    `notes` are shown with every result.
    """

    crude: Crude
    columns: Sequence[Column]
    _: KW_ONLY
    rundown: Mapping[str, float] = field(default_factory=dict)
    crude_temperature: float = 25.0
    steam_temperature: float = 260.0
    steam_pressure: float = 4.5
    name: str = "crude unit"
    source: str = ""
    preflash: Preflash | None = None
    model: str = "shortcut"
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        if not isinstance(self.crude, Crude):
            raise InputError("a flowsheet takes a Crude: call characterise(volume_flow=...) on an assay")
        checks.settle(self, columns=tuple(self.columns), rundown=dict(self.rundown))
        checks.settle(self, notes=(self.notes,) if isinstance(self.notes, str) else tuple(map(str, self.notes)))
        if not self.columns:
            raise InputError("a flowsheet needs a column")
        checks.temperature(self.crude_temperature, "crude_temperature")
        steam = checks.number(self.steam_temperature, "steam_temperature", at_least=100)
        if checks.number(self.steam_pressure, "steam_pressure", above=0) > water_vapour_pressure(steam + ZERO_CELSIUS):
            raise InputError(f"steam at {self.steam_pressure:g} bar and {steam:g} °C would be water")
        if self.model not in MODEL_NAMES:
            raise InputError(f"model is 'shortcut' or 'stages', not {self.model!r}")
        if not isinstance(self.preflash, Preflash | None):
            raise InputError(f"preflash must be a Preflash, not {self.preflash!r}")
        if (drum := self.preflash) and drum.to is not None and drum.pressure < self.column(drum.to).pressure:
            raise InputError(f"the preflash drum's vapour cannot flow to column {drum.to!r}, at a higher pressure")
        products = self.products
        for name, temperature in self.rundown.items():
            if name not in products:
                raise InputError(f"rundown names {name!r}, but the products are {', '.join(products)}")
            checks.temperature(temperature, f"the rundown temperature of {name!r}")

    @property
    def products(self) -> tuple[str, ...]:
        """The names of the streams that no column takes."""
        free: dict[str, None] = {CRUDE: None}
        if self.preflash and self.preflash.to is None:
            free[PREFLASH_VAPOUR] = None
        coupled: dict[str, Column] = {}
        for index, column in enumerate(self.columns):
            where = f"column {column.name!r}"
            if any(column.name == earlier.name for earlier in self.columns[:index]):
                raise InputError(f"two columns are called {column.name!r}")
            if column.keys and column.keys[1] > len(self.crude.flows):
                raise InputError(f"{where}: its heavy key is {column.keys[1]}, of {len(self.crude.flows)} components")
            for name in column.feeds or ("",):
                if name not in free:
                    raise InputError(f"{where} is fed {name!r}, but the streams free by then are {', '.join(free)}")
                del free[name]
            givers = [coupled.pop(name) for name in column.feeds if name in coupled]
            if len(givers) > 1 or (givers and len(column.feeds) == 1 and column.feed_temperature is not None):
                raise InputError(f"{where} can take the vapour of one coupled column only, and cannot heat or cool it")
            if givers and column.pressure > givers[0].pressure:
                raise InputError(f"{where} is at a higher pressure than {givers[0].name!r}, whose vapour it takes")
            if givers and column.feed_pressure is not None:
                raise InputError(f"{where} takes its feed pressure from {givers[0].name!r}: leave out feed_pressure")
            if {column.top, column.bottom} & coupled.keys() or column.top == column.bottom:
                raise InputError(f"{where}: its top and bottom need names of their own")
            free |= {column.bottom: None, column.top: None}
            if column.condenser == "coupled":
                coupled[column.top] = column
        for column in coupled.values():
            raise InputError(f"column {column.name!r} is coupled, but no column takes its vapour {column.top!r}")
        return tuple(free)

    @property
    def towers(self) -> list[tuple[Column, ...]]:
        """The simple columns that share each shell, from its bottom up."""
        towers: list[list[Column]] = []
        for column in self.columns:
            below = [each for each in towers if each[-1].condenser == "coupled" and each[-1].top in column.feeds]
            if below:
                below[0].append(column)
            else:
                towers.append([column])
        return [tuple(each) for each in towers]

    def column(self, name: str) -> Column:
        """The column of this name."""
        for column in self.columns:
            if column.name == name:
                return column
        raise InputError(f"there is no column {name!r}; there are {', '.join(c.name for c in self.columns)}")

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)

    def with_column(self, name: str, /, **changes: Any) -> Self:
        """A copy with these arguments of one column changed."""
        old = self.column(name)
        return self.replace(columns=[old.replace(**changes) if column is old else column for column in self.columns])

    def with_pump_around(self, name: str, /, **changes: Any) -> Self:
        """A copy with these arguments of one column's pump-around changed, or with a new pump-around there."""
        old = self.column(name).pump_around
        return self.with_column(name, pump_around=old.replace(**changes) if old else PumpAround(**changes))
