"""The parts of a steam layout: heaters, pipes, and the names of the headers that they join."""

from typing import NamedTuple

RETURN = "return"


class Heater(NamedTuple):
    """An exchanger that gives `duty` [kW] to `user`. A user's heaters are listed from its cold end up."""

    name: str
    user: str
    duty: float


class Pipe(NamedTuple):
    """`flow` [kg/s] from `source` to `sink`.

    Each is a heater's name, "return", or a header: "steam 1" and "condensate 1" for the hottest level, and so on.
    """

    source: str
    sink: str
    flow: float


def steam_header(level: int) -> str:
    """The name of the steam main of a level, counted from 0."""
    return f"steam {level + 1}"


def condensate_header(level: int) -> str:
    """The name of the header that collects a level's saturated condensate."""
    return f"condensate {level + 1}"
