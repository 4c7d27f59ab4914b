"""Units as people write them in headings: kW/m2-K, Btu/hr ft² °F, kJ/kgK, MJ/hour, $/kW y.

Every unit of this field is one thing divided by all the others, so the order of its words is all that counts,
whatever stands between them. pint gives the factors, and is imported only for units that are not hentk's own.
"""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from hentk.problem.checks import ABSOLUTE_ZERO

CURRENCIES = {
    **dict.fromkeys(["$", "us$", "usd"], "$"),
    **dict.fromkeys(["€", "eur", "euro", "euros"], "€"),
    **dict.fromkeys(["£", "gbp"], "£"),
    **dict.fromkeys(["₹", "inr", "rs"], "₹"),
    **{sign: sign for sign in ("¥", "฿", "kr", "zł")},
    **{code.lower(): code for code in re.findall(r"\S+", "CHF THB ZAR NZ$ NZD AUD CAD SEK NOK DKK PLN CNY JPY BRL")},
}
CENTS = {"ct": "", "cent": "", "cents": "", "¢": "$", "€ct": "€", "pence": "£"}  # and the currency, where it shows
ATMOSPHERE = 1.01325  # bar
# Spellings that are several words, or one word for several units.
REWRITTEN = {
    r"\b(mm|million|1e6|10 ?6) ?(?=btu|kcal)": "mm",
    r"\b(1,?000|thousand) ?(?=lb|gal|btu)": "k",
    r"\btons? (of )?ref\w*|\brefrigeration tons?": "tr",
    r"\bmetric tons?": "t",
    r"\bdelta (?=deg)": "",
    r"^(\W*)c(?= ?/? ?(kwh|kg|mj|therm|lb|m3)\W*$)": r"\1ct",
    r"^(\W*)p(?= ?/? ?(kwh|kg|mj|therm|lb|m3)\W*$)": r"\1pence",
    r"(?<=[gtbe]) ?(of )?co2(-?eq?)?": " ",
    r"\b(vol|wt|lv|mass) ?%|% ?(vol|wt|lv|mass|p\.? ?a)\b\.?": "%",
    r"\bkgf?/cm2": "kgfcm2",
    r"\bmm hg\b": "mmhg",
    r"\b(bar|[km]pa|psi|kgfcm2)[ (]*(g|gauge|a|abs|absolute)\b": r"\1",
    r"\b(us ?)?gpm\b": "gal/min",
    r"\blpm\b": "l/min",
    r"\b(k?)bps?d\b": r"\1bbl/d",
    r"\btp([hd])\b": r"t/\1",
}
# Each dimension's units: pint's name, then the spellings. The first is hentk's own.
SPELLINGS = {
    "temperature": {
        "degC": "c celsius centigrade",
        "kelvin": "k kelvin kelvins",
        "degF": "f fahrenheit",
        "degR": "r rankine",
    },
    "power": {
        "kW": "kw kilowatt kilowatts",
        "W": "w watt watts",
        "MW": "mw megawatt megawatts",
        "GW": "gw",
        "refrigeration_ton": "tr rt",
    },
    "energy": {
        "kJ": "kj kilojoule kilojoules",
        "J": "j joule joules",
        "MJ": "mj megajoule megajoules",
        "GJ": "gj",
        "Wh": "wh",
        "kWh": "kwh",
        "MWh": "mwh",
        "Btu": "btu btus",
        "kBtu": "kbtu",
        "megaBtu": "mmbtu",  # MBtu is left out: it means a thousand to some, a million to others
        "therm": "therm therms",
        "decatherm": "dekatherm",
        "cal_it": "cal",
        "kilocal_it": "kcal",
        "megacal_it": "mcal",
        "gigacal_it": "gcal mmkcal",
    },
    "time": {
        "second": "s sec second seconds",
        "minute": "min minute minutes",
        "hour": "h hr hrs hour hours std",
        "day": "d day days",
        "week": "wk week weeks",
        "month": "month months",
    },
    "year": {"year": "y a yr year years annum"},
    "mass": {
        "kg": "kg kgs kilogram",
        "gram": "g",
        "tonne": "t te tonne tonnes metricton",
        "lb": "lb lbs lbm",
        "kilopound": "klb klbs",
    },
    "moles": {"kmol": "kmol kgmol kgmole kmole", "mol": "mol mole", "kmol / 22.414": "nm3"},
    "area": {"m**2": "m2 sqm", "ft**2": "ft2 sqft"},
    "volume": {
        "m**3": "m3",
        "liter": "l lt ltr litre litres liter liters dm3",
        "milliliter": "ml cm3 cc",
        "gallon": "gal usgal",
        "kilogallon": "kgal",
        "ft**3": "ft3",
        "oil_barrel": "bbl barrel barrels",
        "kilooil_barrel": "kbbl",
    },
    "pressure": {
        "bar": "bar bars",
        "kPa": "kpa",
        "MPa": "mpa",
        "psi": "psi",
        "atm": "atm",
        "at": "kgfcm2",
        "mbar": "mbar",
        "mmHg": "mmhg",
        "torr": "torr",
    },
    "money": {
        "1": " ".join(CURRENCIES),
        "1e-2": " ".join(CENTS),
        "1e3": "k$ k€ k£ kusd keur",
        "1e6": "m$ mm$ m€ m£ musd meur",
    },
    "share": {"1e-2": "% percent"},
}
WORDS = {
    word: (dimension, name)
    for dimension, units in SPELLINGS.items()
    for name, words in units.items()
    for word in words.split()
}
OWN = {dimension: next(iter(units)) for dimension, units in SPELLINGS.items()}
QUANTITIES = {
    "temperature": "temperature",
    "power": "duty",
    "energy time": "duty",
    "power temperature": "cp",
    "energy temperature time": "cp",
    "energy mass temperature": "specific_heat",
    "energy moles temperature": "specific_heat",
    "mass time": "flow",
    "moles time": "flow",
    "power area temperature": "h",
    "energy area temperature time": "h",
    "energy mass": "latent_heat",
    "energy moles": "latent_heat",
    "time": "time",
    "time year": "time",
    "share": "share",
    "area": "area",
    "money power year": "price",
    "money power": "price",
    "money energy": "energy_price",
    "money power time": "energy_price",
    "money mass": "mass_price",
    "money volume": "volume_price",
    "volume time": "volume_flow",
    "mass volume": "density",
    "mass moles": "molar_mass",
    "mass energy": "co2",
    "pressure": "pressure",
    **dict.fromkeys(
        ["area power temperature", "area energy temperature time", "time area energy temperature"], "fouling"
    ),
    "year": "years",
    "share year": "share",
    "money": "money",
    "money year": "money",
    "money area": "area_cost",
    "money area year": "area_cost",
}
WITH_UNIT = re.compile(r"([-−+$€£]?[\d.,' ]*\d(?:[eE][-+]?\d+)?)\s*(\D.*)")
NUMBER = r"[-−+]?\d+(?:[.,]\d+)?"
RANGE = re.compile(rf"({NUMBER}) ?(?:°?[CKF])? ?(?:-+>|→|[-–—~/]|to|bis|\.\.\.?|…) ?({NUMBER}) ?(\D*)")
LIKE_A_UNIT = re.compile(
    r"[$€£¥₹¢%°]|\bper\b|btu|\btons?\b|\bhp\b|\bmbh\b|thousand|million"
    r"|\b(?!n/a\b)(\w{1,3} ?/ ?\w|\w+ ?/ ?(\w{1,3}|hour|year|tonne|second|[km]\w+|therm)\b)"
    r"|s?cf[dhm]\b|\b[kmg]wh\b",
    re.IGNORECASE,
)
DEGREES = re.compile(r"(â?°|˚|\bdeg(rees?)?\.?|(?<=[2g])deg|\bgrad\b|\bo|[?\ufffd]+|(?<=\w)o(?=[cf]\b))\s*(?=[ckfr])")


class Measure(NamedTuple):
    """A unit: a value in it is `scale * value + offset` in hentk's own unit of that `quantity`."""

    quantity: str
    scale: float = 1.0
    offset: float = 0.0
    molar: bool = False
    per_area: float = 1.0  # the part of `scale` that comes from a unit of area below the line
    currency: str = ""
    yearly: bool = False

    def convert(self, value: float) -> float:
        """`value` in hentk's own unit."""
        if self.offset:
            return round(self.scale * value + self.offset, 10)  # 453.15 K is 180 °C, not 179.99999999999994
        return self.scale * value


@functools.lru_cache(4096)
def quantity_of(text: str) -> str | None:
    """What a unit measures, or None if it is not one. "C or K" measures a temperature."""
    found = {QUANTITIES[_signature(words)] if (words := _words(part)) else None for part in alternatives(text)}
    return found.pop() if len(found) == 1 else None


def split_value(text: str) -> tuple[str, str] | None:
    """A cell as its number and its unit.

    >>> split_value("150 °C"), split_value("€25/MWh"), split_value("150")
    (('150', '°C'), ('25', '€/MWh'), None)
    """
    if not (parts := WITH_UNIT.fullmatch(text)) or not re.search(r"[^\d\s.,]", parts[2]):
        return None
    number, unit = parts.groups()
    return (number[1:].strip(), number[0] + unit) if number[0] in "$€£" else (number, unit)


def split_range(text: str) -> tuple[str, str, str] | None:
    """A cell such as "18-28" or "-10 to -5 °C" as its two temperatures and their unit."""
    parts = RANGE.fullmatch(text)
    return (
        (parts[1], parts[2], parts[3]) if parts and (not parts[3] or quantity_of(parts[3]) == "temperature") else None
    )


def alternatives(text: str) -> list[str]:
    """The units in "kW/C or kW/K"."""
    return re.split(r"\s+or\s+", text.strip(), flags=re.IGNORECASE)


@functools.lru_cache(4096)
def parse_unit(text: str) -> Measure | None:
    """The measure that a text names; None if it names none, or several that differ.

    hentk's own units are °C, kW, kW/K, kJ/kg K, kg/s, kW/m²K, m², hours, $/kW y, $/kWh, $/kg, $/m³, m³/s,
    kg/m³, kg/kmol, bar absolute, kg/kWh, m²K/kW, years and fractions.

    >>> parse_unit("W/(m²·K)")[:2]
    ('h', 0.001)
    >>> parse_unit("deg F").convert(212), parse_unit("furlongs")
    (100.0, None)
    """
    if not quantity_of(text):
        return None
    found = {_measure(_words(part)) for part in alternatives(text)}
    if len(found) > 1:
        return None
    measure = found.pop()
    if measure.quantity == "pressure" and re.search(r"((?<!h)g|gauge)\W*$", text, re.IGNORECASE):
        return measure._replace(offset=ATMOSPHERE)
    if _words(text)[:1] and _words(text)[0][0] == "money":
        word = _parts(text)[0]
        signs = (sign for name, sign in (CENTS | CURRENCIES).items() if word in (name, f"k{name}", f"m{name}"))
        return measure._replace(currency=next(signs, "$" if "$" in word else ""))
    return measure


Words = tuple[tuple[str, str], ...]


def _signature(words: Words) -> str:
    return " ".join([words[0][0], *sorted(dimension for dimension, _ in words[1:])])


def _parts(text: str) -> list[str]:
    text = unicodedata.normalize("NFKC", text.replace("Â", "")).casefold().replace("_", " ").replace("−", "-")
    text = re.sub(r"\b([km]) (?=[wj]\b)", r"\1", text)
    text = re.sub(r"^\W*in\b|\bper\b|\^|\*\*", " ", text)
    text = re.sub(r"(?<=m|t) ?(- ?)?[2?]", "2", re.sub(r"(?<=[a-z]) ?- ?1|(?<=w)th\b", " ", text))
    text = " ".join(re.sub(r"(?<=m|t) ?(- ?)?3", "3", text).split())
    for written, plain in REWRITTEN.items():
        text = re.sub(written, plain, text)
    return re.findall(r"[^\s/()\[\]{}.,:·⋅*×°-]+", DEGREES.sub(" ", text))


def _words(text: str) -> Words:
    """The one way to cut a text into units that makes a known quantity."""
    if len(text) > 50 or re.search(r"(?<![A-Za-z])m[WJ]|^MPA$", text):  # milli or a slip for mega; a pumparound
        return ()
    parts = _parts(text)
    ways: list[Words] = [()]
    for part in parts:
        ways = [way + more for way in ways for more in _cuts(part, 4 - len(way))]
    found = (way for way in ways if way and _signature(way) in QUANTITIES)
    # Letters run together only in the units of heat: "lh" and "rst" are no flow and no price.
    return next(
        (way for way in found if len(way) == len(parts) or way[0][0] not in ("volume", "money") or "/" in text), ()
    )


def _cuts(part: str, most: int) -> list[Words]:
    if part in WORDS:  # a whole word is never cut: "ma" may be, "min" may not
        return [(WORDS[part],)] if most else []
    heads = (size for size in range(len(part) - 1, 0, -1) if most > 1 and part[:size] in WORDS)
    return [(WORDS[part[:size]], *rest) for size in heads for rest in _cuts(part[size:], most - 1)]


def _measure(words: Words) -> Measure:
    quantity = QUANTITIES[_signature(words)]
    if quantity == "temperature":
        if words[0][1] in ("degC", "kelvin"):
            return Measure(quantity, offset=ABSOLUTE_ZERO if words[0][1] == "kelvin" else 0.0)
        zero = _registry().Quantity(0, words[0][1]).to("degC").magnitude
        return Measure(quantity, _size(*words[0]), zero)
    if quantity == "fouling":  # the inverse of a film coefficient
        heat_first = sorted(words, key=lambda word: word[0] not in ("power", "energy"))
        return Measure(quantity, 1 / _measure(tuple(heat_first)).scale)
    if quantity == "energy_price" and ("time", "month") in words:  # a charge for capacity, however long it runs
        yearly = _measure(tuple(("year", "year") if word == ("time", "month") else word for word in words))
        return yearly._replace(scale=12 * yearly.scale)
    scale = _size(*words[0])
    for word in words[1:]:
        scale /= _size(*word)
    scale *= {"time": 1 / 3600, "energy_price": 3600, "co2": 3600}.get(quantity, 1)
    molar = any(dimension == "moles" for dimension, _ in words)
    per_area = next((1 / _size(*word) for word in words[1:] if word[0] == "area"), 1.0)
    return Measure(quantity, float(f"{scale:.15g}"), 0.0, molar, per_area, yearly=("year", "year") in words[1:])


def _size(dimension: str, name: str) -> float:
    """One of this unit in hentk's own; a temperature as a difference."""
    if dimension in ("money", "share"):
        return float(name)
    if name in (OWN[dimension], "kelvin"):
        return 1.0
    if dimension == "temperature":
        return _registry().Quantity(1, "delta_degF").to("delta_degC").magnitude
    return _registry().Quantity(name if "/" in name else f"1 {name}").to(OWN[dimension]).magnitude


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()
