"""A steam target in words, and as a page to hand over. Text is written in hentk's own units."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from hentk.plots.page import Block, Section, page_html
from hentk.plots.style import number
from hentk.problem import Problem

if TYPE_CHECKING:
    from hentk.steam import Layout, SteamTarget

NOT_FUEL = "Less steam is not less fuel: the users take the same heat, and the condensate comes back colder."


def conditions(target: "SteamTarget") -> list[str]:
    """A sentence on each steam level."""
    return [
        f"Steam at {level.temperature:.1f} °C and {level.pressure:.2f} bar absolute has a latent heat of "
        f"{level.latent_heat:.1f} kJ/kg, and its condensate a Cp of {level.water_cp:.3f} kJ/kg K."
        for level in target.levels
    ]


def splits(target: "SteamTarget") -> list[str]:
    """A sentence on each user that takes both condensate and steam."""
    limits = target.split_users
    return [
        f"User {name!r} is split at {own:.1f} °C: condensate, entering at {limits[name]:.1f} °C or hotter, heats it "
        "that far, and steam does the rest."
        for name, own in target.split_points.items()
    ]


def steam_report(
    target: "SteamTarget", users: Problem, layout: "Layout | None" = None, assumptions: Sequence[str] = ()
) -> str:
    """A page with the target, its steam line, a layout that achieves it, and the users."""
    show = users.units.show
    figures = {
        "Minimum steam": show(target.flow, "kg/s"),
        "With no reuse": show(target.parallel_flow, "kg/s"),
        "Steam saved": f"{target.saving:.1%}",
        "Heat supplied": f"{number(target.duty)} kW",
        "Condensate returns at": f"{target.return_temperature:.1f} °C",
    }
    line: list[Block] = [
        f"The steam gives {number(target.latent_duty)} kW as it condenses, and {number(target.sensible_duty)} kW "
        f"as its condensate cools. Its line may nowhere fall below the limiting curve, which is the users' composite "
        f"curve raised by ΔTmin, {users.emat:g} K.",
        target.plot(),
        *splits(target),
    ]
    sections: list[Section] = [("Steam line", line)]
    if layout:
        pipes = pd.DataFrame(layout.pipes, columns=["From", "To", "Flow [kg/s]"])
        about = f"This layout takes {show(layout.flow, 'kg/s')} of steam. Its method: {layout.method}."
        sections.append(("Layout", [about, layout.plot(), layout.table, pipes]))
    table = users.stream_table.rename(columns={"name": "user"})[["user", "t_supply", "t_target", "duty"]]
    shares = target.regions[["latent", "sensible"]].set_axis(["From steam [kW]", "From condensate [kW]"], axis=1)
    sections += [("Heat users", [table.join(shares, on="user"), *conditions(target)])]
    sections += [("How the input was read", [assumptions] if assumptions else [])]
    return page_html(users, f"Steam system: {users.name}", [figures, NOT_FUEL], sections, users.warnings)
