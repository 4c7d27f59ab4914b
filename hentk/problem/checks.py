"""Checks on single input values, with messages that name the place."""

import math
from numbers import Real

from hentk.errors import InputError

ABSOLUTE_ZERO = -273.15  # °C
HOTTEST = 10_000.0  # °C
LARGEST = 1e15  # beyond any plant in any of our units, and far from overflow


def number(value: object, where: str, *, above: float | None = None, at_least: float | None = None) -> float:
    """`value` as a finite float within its bounds."""
    if value is None:
        raise InputError(f"{where} is missing")
    if isinstance(value, bool) or not isinstance(value, float | int | Real):
        raise InputError(f"{where} must be a number, not {value!r}")
    if not -LARGEST <= value <= LARGEST:  # type: ignore[operator]
        raise InputError(f"{where} must be a finite number below {LARGEST:g}, not {value}")
    result = float(value)
    if above is not None and result <= above:
        raise InputError(f"{where} must be {'positive' if above == 0 else f'above {above:g}'}, not {result:g}")
    if at_least is not None and result < at_least:
        raise InputError(f"{where} must be {at_least:g} or more, not {result:g}")
    return result


def optional(value: object, where: str, *, above: float | None = None, at_least: float | None = None) -> float | None:
    """Like `number`, but None passes."""
    return None if value is None else number(value, where, above=above, at_least=at_least)


def count(value: object, where: str, *, at_least: int = 0) -> int:
    """`value` as a whole number."""
    result = number(value, where, at_least=at_least)
    if result != math.floor(result):
        raise InputError(f"{where} must be a whole number, not {result:g}")
    return int(result)


def temperature(value: object, where: str) -> float:
    """`value` as a temperature [°C]."""
    result = number(value, where)
    if not ABSOLUTE_ZERO <= result <= HOTTEST:
        raise InputError(f"{where} is {result:g} °C, outside absolute zero to {HOTTEST:g} °C")
    return result


def label(value: object, where: str) -> str:
    """`value` as a name."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{where} needs a name as text, not {value!r}")
    return value


def flag(value: object, where: str) -> bool:
    """`value` as true or false."""
    if value not in (True, False):
        raise InputError(f"{where} must be true or false, not {value!r}")
    return bool(value)


def approach(emat: float | None, dt_min: float | None) -> float | None:
    """The minimum approach [K], given under either of its names."""
    if emat is not None and dt_min is not None and emat != dt_min:
        raise InputError(f"emat and dt_min are two names for the minimum approach: give one, not {emat} and {dt_min}")
    return dt_min if emat is None else emat


def settle(instance: object, **values: object) -> None:
    """Store checked values on a frozen dataclass while it is being made."""
    for name, value in values.items():
        object.__setattr__(instance, name, value)
