"""The units in which results are shown. Everything is calculated, held and saved in hentk's own.

A quantity is named by hentk's own unit for it, so "°C" is always a temperature and "K" always a difference.
"""

import dataclasses
import functools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from hentk.errors import InputError
from hentk.problem import checks

if TYPE_CHECKING:
    import pandas as pd

BTU, KCAL, POUND, SQUARE_FOOT, FAHRENHEIT = 1.05505585262, 4.1868, 0.45359237, 0.09290304, 5 / 9  # kJ, kJ, kg, m², K
# The size of each unit in hentk's own, which stands first.
SIZES = {
    "temperature": {"°C": 1.0, "K": 1.0, "°F": FAHRENHEIT, "°R": FAHRENHEIT},
    "duty": {"kW": 1.0, "W": 1e-3, "MW": 1e3, "GW": 1e6, "kJ/h": 1 / 3600, "MJ/h": 1 / 3.6, "GJ/h": 1e3 / 3.6}
    | {"Btu/h": BTU / 3600, "kBtu/h": BTU / 3.6, "MMBtu/h": BTU * 1e3 / 3.6}
    | {"kcal/h": KCAL / 3600, "Mcal/h": KCAL / 3.6, "Gcal/h": KCAL * 1e3 / 3.6},
    "area": {"m²": 1.0, "ft²": SQUARE_FOOT},
    "h": {"kW/m²K": 1.0, "W/m²K": 1e-3, "kcal/h m²K": KCAL / 3600}
    | {"Btu/h ft² °F": BTU / 3600 / SQUARE_FOOT / FAHRENHEIT},
    "flow": {"kg/s": 1.0, "kg/h": 1 / 3600, "t/h": 1 / 3.6, "lb/h": POUND / 3600, "klb/h": POUND / 3.6},
    "energy": {"kWh": 1.0, "MWh": 1e3, "MJ": 1 / 3.6, "GJ": 1e3 / 3.6, "MMBtu": BTU * 1e3 / 3.6}
    | {"therm": BTU * 1e2 / 3.6, "Gcal": KCAL * 1e3 / 3.6},
}
ZEROS = {"°C": 0.0, "K": checks.ABSOLUTE_ZERO, "°F": -32 * FAHRENHEIT, "°R": checks.ABSOLUTE_ZERO}  # °C
SYSTEMS = {"si": ("°C", "kW", "m²", "kW/m²K", "kg/s"), "us": ("°F", "MMBtu/h", "ft²", "Btu/h ft² °F", "lb/h")}
CURRENCY = re.compile(r"[A-Z]{0,2}[$€£¥฿₹₩₽₺₪]|[A-Z]{3}")
NUMBER = r"[-+−]?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?(?:e[-+]?\d+)?"
QUOTED = r"(?<!\w)'[^'\n]*'(?!\w)|(?<!\w)\"[^\"\n]*\"(?!\w)"


class _Scale(NamedTuple):
    label: str
    size: float = 1.0
    zero: float = 0.0


@dataclass(frozen=True)
class Units:
    """The units and the currency in which a problem's results are shown.

    `area`, `h` and `flow` are the US ones if `duty` is in Btu, unless they are given. Utilities' prices are shown per
    unit of `energy` if that is given, with the operating `hours` a year. The currency is only a label: no money is
    ever exchanged.

    >>> units = Units("°F", "MMBtu/h", currency="€")
    >>> units.convert(100, "°C"), units.convert(10, "K"), units.heading("Area [m²]")
    (212.0, 18.0, 'Area [ft²]')
    >>> units.text("E1 takes 2,931 kW from 100 to 150 °C, keeps 10 K, and costs 5,000 $/y.")
    'E1 takes 10 MMBtu/h from 212 to 302 °F, keeps 18 °F, and costs 5,000 €/y.'
    """

    temperature: str = "°C"
    duty: str = "kW"
    area: str = ""
    currency: str = "$"
    h: str = ""
    flow: str = ""
    energy: str = ""
    hours: float | None = None

    def __post_init__(self) -> None:
        for name, sizes in SIZES.items():
            given = getattr(self, name)
            if given != "" or name in ("temperature", "duty"):
                if not isinstance(given, str) or (unit := _spelt(given, sizes)) is None:
                    raise InputError(f"units: {name} must be one of {', '.join(sizes)}, not {given!r}")
                checks.settle(self, **{name: unit})
        if not isinstance(self.currency, str) or not re.fullmatch(r"[^\s\d\[\]/\\]{1,5}", self.currency):
            raise InputError(f"units: currency must be a sign or a code, such as € or CHF, not {self.currency!r}")
        area = self.area or ("ft²" if "Btu" in self.duty else "m²")
        checks.settle(
            self,
            area=area,
            h=self.h or ("Btu/h ft² °F" if area == "ft²" else "kW/m²K"),
            flow=self.flow or ("lb/h" if "Btu" in self.duty else "kg/s"),
            hours=checks.optional(self.hours, "units: hours", above=0),
        )
        if self.energy and self.hours is None:
            raise InputError(f"units: prices per {self.energy} need the operating hours a year")

    def changed(self, text: str, hours: float | None = None) -> Self:
        """A copy with the units named in a text such as "°F, MMBtu/h, €". "SI" and "US" each name a whole set."""
        changes: dict[str, Any] = {}
        for word in filter(None, map(str.strip, re.split("[,;]", text))):
            if system := SYSTEMS.get(word.lower()):
                changes |= dict(zip(("temperature", "duty", "area", "h", "flow"), system, strict=True))
            elif found := {name: unit for name, sizes in SIZES.items() if (unit := _spelt(word, sizes))}:
                changes |= found
            elif CURRENCY.fullmatch(word) and word != "BTU":
                changes["currency"] = word
            else:
                known = ", ".join(unit for sizes in SIZES.values() for unit in sizes)
                raise InputError(f"{word!r} is not a unit to show. Use SI, US, a currency such as € or CHF, or {known}")
        if "duty" in changes and ("Btu" in changes["duty"]) != ("Btu" in self.duty):
            changes = {"area": "", "h": "", "flow": ""} | changes
        elif changes.get("area", self.area) != self.area:
            changes = {"h": ""} | changes
        if changes.get("duty") == "kW" and "si" in re.split(r"\W+", text.lower()):
            changes = {"energy": ""} | changes
        changes["hours"] = (hours or self.hours) if changes.get("energy", self.energy) else None
        return dataclasses.replace(self, **changes)

    @classmethod
    def of_table(cls, measures: Mapping[str, Any], currency: str = "$", hours: float | None = None) -> Self:
        """The units that a table was written in; hentk's own stand in for any that cannot be shown.

        `measures` holds the `scale` and `offset` of its "temperature", "duty", "cp", "area", "area_cost", "h",
        "flow" and "energy_price", as far as it has them.
        """
        sizes = {name: measure.scale for name, measure in measures.items() if measure}
        found = {"temperature": "°C"}
        if "temperature" in sizes:
            given = (sizes["temperature"], measures["temperature"].offset)
            scales = {unit: (size, ZEROS[unit]) for unit, size in SIZES["temperature"].items()}
            found["temperature"] = next((u for u, pair in scales.items() if math.dist(pair, given) < 1e-4), "°C")
        if "cp" in sizes:
            sizes.setdefault("duty", sizes["cp"] * SIZES["temperature"][found["temperature"]])
        if "area_cost" in sizes:
            sizes.setdefault("area", 1 / sizes["area_cost"])
        if "energy_price" in sizes and hours:
            sizes["energy"] = 1 / sizes["energy_price"]
        for name in sizes.keys() & SIZES.keys() - {"temperature"}:
            for unit, size in SIZES[name].items():
                if math.isclose(size, sizes[name], rel_tol=1e-4):
                    found[name] = unit
        return cls(**found, currency=currency, hours=hours if "energy" in found else None)

    @functools.cached_property
    def _scales(self) -> dict[str, _Scale]:
        money, duty, area = self.currency, self.duty, self.area
        size = {name: SIZES[name].get(getattr(self, name), 1.0) for name in SIZES}
        degree, is_us = size["temperature"], "lb" in self.flow
        step = "K" if degree == 1 else self.temperature
        price = _Scale(f"{money}/({duty}) y" if "/" in duty else f"{money}/{duty} y", 1 / size["duty"])
        return {
            "°C": _Scale(self.temperature, degree, ZEROS[self.temperature]),
            "K": _Scale(step, degree),
            "kW": _Scale(duty, size["duty"]),
            "MW": _Scale("MW") if duty == "kW" else _Scale(duty, size["duty"] / 1e3),
            "kW/K": _Scale(f"{duty}{' ' if '/' in duty else '/'}{step}", size["duty"] / degree),
            "kW/m²K": _Scale(self.h, size["h"]),
            "m²K/kW": _Scale("h ft² °F/Btu", 1 / size["h"]) if "Btu" in self.h else _Scale("m²K/kW"),
            "m²": _Scale(area, size["area"]),
            "kg/s": _Scale(self.flow, size["flow"]),
            "kJ/kg": _Scale("Btu/lb", BTU / POUND) if is_us else _Scale("kJ/kg"),
            "kJ/kg K": _Scale("Btu/lb °F", KCAL) if is_us else _Scale("kJ/kg K"),
            "$/kW y": _Scale(f"{money}/{self.energy}", (self.hours or 0) / size["energy"]) if self.energy else price,
            "$/m²": _Scale(f"{money}/{area}", 1 / size["area"]),
        }

    def _scale(self, unit: str) -> _Scale:
        return self._scales.get(unit) or _Scale(unit.replace("$", self.currency))

    def label(self, unit: str) -> str:
        """What is shown in place of one of hentk's own units, such as "kW" or "$/y"."""
        return self._scale(unit).label

    def convert(self, value: Any, unit: str) -> Any:
        """A number or an array in hentk's own `unit`, as it is shown."""
        _, size, zero = self._scale(unit)
        return value if (size, zero) == (1, 0) else value / size - round(zero / size, 10)

    def to_own(self, value: Any, unit: str) -> Any:
        """A number or an array as it is shown, in hentk's own `unit`."""
        _, size, zero = self._scale(unit)
        return value if (size, zero) == (1, 0) else value * size + zero

    def show(self, value: float, unit: str, spec: str | None = None) -> str:
        """A value in hentk's own `unit` as text, with the unit shown. `spec` is a format, such as ",.1f"."""
        shown = self.convert(value, unit)
        if spec is None and unit == "°C":
            return f"{round(shown, 1):zg} {self.label(unit)}"
        return f"{shown:{spec or (',.0f' if abs(shown) >= 99.95 else 'z.3g')}} {self.label(unit)}"

    def heading(self, text: str) -> str:
        """A heading or an axis label such as "Duty [kW]", with the unit shown."""
        return re.sub(r"\[([^][]+)\]$", lambda found: f"[{self.label(found[1])}]", text)

    def table(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """A copy of one of hentk's tables in these units, each stated in its heading."""
        from hentk.problem.table import converted

        return converted(table, self)

    def shown(self, table: "pd.DataFrame", **headings: str) -> "pd.DataFrame":
        """The same table, which a notebook shows in these units. `headings` are for columns that hentk has none for."""
        from hentk.problem.table import Table

        made = Table.shown_in(table, self)
        made.attrs = table.attrs | {"headings": headings}
        return made

    def text(self, message: str, names: Iterable[str] = ()) -> str:
        """A message written in hentk's own units, in these. `names`, and anything in quotes, stay as they are."""
        if self == OWN:
            return message
        names = {name for name in names if name in message}
        numerals = {name for name in names if re.fullmatch(NUMBER, name)}
        risky = sorted((name for name in names - numerals if re.search(r"\d|.\$|\$.", name)), key=len, reverse=True)
        kept = [QUOTED, *(rf"(?<!\w){re.escape(name)}(?!\w|[.,]\d)" for name in risky)]
        kept += [rf"\b(?i:stream|user|unit|period) {re.escape(name)}(?!\w|[.,]\d)" for name in numerals]
        own = "|".join(map(re.escape, sorted(self._scales, key=len, reverse=True)))
        values = rf"(?<![\w.^]){NUMBER}(?:(?: to | and | or | / | → ){NUMBER})*"
        pattern = rf"{'|'.join(kept)}|(?P<values>{values}) (?P<unit>{own})(?![\w/])|(?P<money>(?<![A-LN-Z])\$(?!\w))"

        def rewritten(found: re.Match[str]) -> str:
            if not found["unit"]:
                return self.currency if found["money"] else found[0]
            return f"{self.numerals(found['values'], found['unit'])} {self.label(found['unit'])}"

        return re.sub(pattern, rewritten, message)

    def numerals(self, text: str, unit: str) -> str:
        """A text such as "90 / 80", with each of its numbers converted from hentk's own `unit`."""
        return re.sub(NUMBER, lambda found: self._rewritten(found[0], unit), text)

    def _rewritten(self, numeral: str, unit: str) -> str:
        """A written number converted, to the precision that it was written with and to three figures at least."""
        _, size, zero = self._scale(unit)
        if (size, zero) == (1, 0):
            return numeral
        value = round(self.convert(float(numeral.replace(",", "").replace("−", "-")), unit), 12)
        written = len(numeral.partition(".")[2].partition("e")[0])
        figures = 2 - math.floor(math.log10(abs(value))) if value else 0
        least = (2 if size == 1 else 1) if unit == "°C" else figures
        decimals = max(written + math.floor(math.log10(size)), least)
        if decimals < 0:  # 4,656 m² is 50,120 ft², not 50,117
            value = round(value, min(decimals + 1, 0))
        text = f"{value:{'+' if numeral[0] == '+' else ''}z,.{max(decimals, 0)}f}"
        return text.rstrip("0").rstrip(".") if decimals > 0 else text


def _key(spelling: str) -> str:
    return re.sub(r"deg|[\s°^*·.()/-]|(?<=h)r|(?<=h)our", "", spelling.lower().replace("²", "2").replace("sqft", "ft2"))


def _spelt(text: str, units: Iterable[str]) -> str | None:
    """The one of these units that a text such as "degF" or "MMBtu/hr" spells. MMBtu is not MMBtu/h, nor mW MW."""
    if re.match(r"m[WJ]", text.strip()):
        return None
    return next((unit for unit in units if _key(unit) == _key(text) and ("/" in unit) == ("/" in text)), None)


OWN = Units()


def as_units(given: "Units | str | Mapping[str, Any] | None", hours: float | None = None) -> Units:
    """Units from their names in a text, such as "°F, MMBtu/h, €", or by quantity in a mapping.

    `hours` [h/y] are the plant's, for prices that are shown per unit of energy.
    """
    if isinstance(given, Units):
        return dataclasses.replace(given, hours=hours) if given.energy and hours else given
    if isinstance(given, Mapping):
        for key in given.keys() - {field.name for field in dataclasses.fields(Units)}:
            raise InputError(f"units: {key!r} is not one of {', '.join(SIZES)}, currency or hours")
        return Units(**({"hours": hours, **given} if given.get("energy") else given))
    if given is not None and not isinstance(given, str):
        raise InputError(f"units must be a Units, or a text such as '°F, MMBtu/h, €', not {given!r}")
    return OWN.changed(given, hours) if given else OWN


def read_temperature(text: str, *, difference: bool) -> float:
    """A temperature [°C] or a difference [K] from a text such as "20F". A bare number is in hentk's own unit.

    >>> read_temperature("18F", difference=True), read_temperature("212 °F", difference=False)
    (10.0, 100.0)
    """
    found = re.fullmatch(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", text)
    unit = found and (_spelt(found[2], ZEROS) if found[2] else "°C")
    if not found or not unit:
        raise InputError(f"{text!r} is not a number, or a number with C, K, F or R after it, such as 20F")
    value = float(found[1])
    return value if unit == "°C" else round(Units(unit).to_own(value, "K" if difference else "°C"), 12)
