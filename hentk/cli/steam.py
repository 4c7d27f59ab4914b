"""hentk steam: the minimum steam flow for a table of heat users, or for the heaters of a saved design."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hentk.cli import common
from hentk.errors import InputError
from hentk.io.files import read_json, write_text
from hentk.loading import load
from hentk.problem import Problem, checks, defaults

if TYPE_CHECKING:
    from hentk.steam import Layout, Steam, SteamTarget

# Steam targets use no utilities, film coefficients, costs or rules, so what was assumed of those is beside the point.
NOT_ABOUT_STEAM = ("Utilit", "Film coefficient", "Cost of", "Default rules")


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("steam", help="minimum steam flow, with condensate reuse")
    parser.description = (
        "FILE lists cold streams by supply, target and duty, or is a saved design or its folder, whose heaters are "
        "then the users. The bundled example is phenol_plant."
    )
    common.add_reading_flags(parser)
    common.add_approach_flag(parser)
    steam = parser.add_mutually_exclusive_group(required=True)
    degrees: dict[str, Any] = {"type": common.temperature, "metavar": "T"}
    steam.add_argument("--steam-temperature", help="of the saturated steam: °C, or such as 400F", **degrees)
    steam.add_argument("--steam-pressure", type=float, metavar="P", help="bar absolute")
    parser.add_argument("--latent-heat", type=float, metavar="L", help="kJ/kg (default: IAPWS-IF97)")
    parser.add_argument("--water-cp", type=float, metavar="C", help="kJ/kg K (default: IAPWS-IF97)")
    parser.add_argument("--return-temperature", help="the minimum for the boiler: °C, or such as 200F", **degrees)
    parser.add_argument("--splits", type=int, metavar="N", help="also lay out by the MILP, with N split users at most")
    parser.add_argument("--period", metavar="NAME", help="the period to take, where there are several")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write a report in this folder")
    common.add_json_flag(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Print the target, and a layout if one is asked for; write a report if there is a folder for it."""
    from hentk.steam import Steam, optimise_layout, steam_target
    from hentk.steam.report import steam_report

    properties = {"latent_heat": arguments.latent_heat, "water_cp": arguments.water_cp}
    steam = Steam(arguments.steam_temperature, pressure=arguments.steam_pressure, **properties)
    users, report = _users(arguments, steam), None
    if arguments.out:
        holds_design = (arguments.out / "network.json").exists()  # whose own report must stay
        report = arguments.out / ("steam_report.html" if holds_design else "report.html")
        common.check_writable(arguments.out, [report.name])
    coldest = arguments.return_temperature
    with common.errors_in_units(users):
        target, layout = steam_target(users, steam, return_temperature=coldest), None
        if arguments.splits is not None:
            layout = optimise_layout(users, steam, splits=arguments.splits, return_temperature=coldest)
    read_as = [text for text in users.assumptions if not text.startswith(NOT_ABOUT_STEAM)]
    if report:
        try:
            drawn = layout or target.layout()
        except InputError as error:  # too many users to lay out; the target still stands
            drawn, read_as = None, [f"No layout is drawn: {error}.", *read_as]
        write_text(report, steam_report(target, users, drawn, read_as))
    if arguments.json:
        told = {"warnings": list(users.warnings), "assumptions": read_as, "files": [str(report)] if report else []}
        common.print_json(_document(target, users, layout) | told)
    else:
        _print(target, users, layout)
        common.print_assumptions(read_as, users)
        if report:
            print(f"\nWrote {report}")


def _users(arguments: argparse.Namespace, steam: "Steam") -> Problem:
    from hentk.steam import case_study, heaters

    path = Path(arguments.file)
    if arguments.file == "phenol_plant" and not path.exists():
        return _as_flagged(case_study()[0], arguments)
    if not _is_design(path):
        users = common.read_problem(arguments, kind="cold")
        return users.in_period(period) if (period := _period(users, arguments)) else users
    design = load(path)
    problem = _as_flagged(design.problem, arguments)
    found = heaters(design, period=_period(problem, arguments))
    if not found:
        raise InputError(f"the design in {path} has no working heater, so it needs no steam")
    served = [user for user in found if user.t_target + problem.emat <= steam.temperature + 1e-7] or found
    warnings = list(problem.warnings)
    if left := [f"{user.name} ({user.duty:,.0f} kW to {user.t_target:.1f} °C)" for user in found if user not in served]:
        warnings.append(f"Left out, as too hot for this steam: {defaults.listed(left)}.")
    units = (design.network.unit(user.name) for user in served)
    notes = [f"User {unit.name} is the heater on {unit.cold!r}, which the design gives {unit.hot!r}." for unit in units]
    shown: dict[str, Any] = {"name": problem.name, "units": problem.units}
    return Problem(served, emat=problem.emat, warnings=warnings, assumptions=notes, **shown)


def _is_design(path: Path) -> bool:
    if path.is_dir():
        return (path / "network.json").is_file()
    document = read_json(path) if path.suffix.lower() == ".json" and path.is_file() else None
    return isinstance(document, dict) and "paths" in document


def _as_flagged(problem: Problem, arguments: argparse.Namespace) -> Problem:
    if arguments.dt_min is not None:
        problem = problem.replace(emat=checks.number(arguments.dt_min, arguments.approach_flag, at_least=0))
    return common.in_display_units(problem, arguments)


def _period(problem: Problem, arguments: argparse.Namespace) -> str | None:
    if arguments.period is None and len(problem.periods) > 1:
        names = ", ".join(period.name for period in problem.periods)
        raise InputError(f"each period needs its own steam: give --period with one of {names}")
    return arguments.period


def _document(target: "SteamTarget", users: Problem, layout: "Layout | None") -> dict[str, Any]:
    from hentk.steam.report import NOT_FUEL

    (steam,) = target.levels
    shown = ("parallel_flow", "saving", "unsplit_flow", "latent_duty", "sensible_duty", "pinch", "return_temperature")
    result = {
        "format_version": 1,
        "steam_flow": target.flow,
        **{name: getattr(target, name) for name in (*shown, "split_users", "split_points")},
        "trials": target.trials.to_dict("records"),
        "steam": {name: getattr(steam, name) for name in ("temperature", "pressure", "latent_heat", "water_cp")},
        "dt_min": users.emat,
        "note": NOT_FUEL,
    }
    if layout:
        result["layout"] = {
            "method": layout.method,
            "steam_flow": layout.flow,
            "heaters": layout.table.reset_index().to_dict("records"),
            "pipes": [pipe._asdict() for pipe in layout.pipes],
        }
    return result


def _print(target: "SteamTarget", users: Problem, layout: "Layout | None") -> None:
    from hentk.steam.report import NOT_FUEL, conditions, splits

    def flow(value: float) -> str:
        is_own = users.units.flow == "kg/s"
        return f"{value:.4g} kg/s ({3.6 * value:.4g} t/h)" if is_own else users.units.show(value, "kg/s")

    lines = [
        f"Minimum steam:   {flow(target.flow)}, {target.saving:.1%} less than in parallel",
        f"All in parallel: {flow(target.parallel_flow)}",
        f"With no split:   {flow(target.unsplit_flow)}",
        f"Condensing gives {target.latent_duty:,.0f} kW, and cooling the condensate {target.sensible_duty:,.0f} kW.",
        *splits(target),
        f"Condensate returns at {target.return_temperature:.1f} °C. {NOT_FUEL}",
    ]
    common.print_text(users, "\n".join([*conditions(target), f"ΔTmin is {users.emat:g} K."]), "\n".join(lines))
    common.print_table("The pinch points that were tried", target.trials, users)
    if layout:
        common.print_table(f"Layout by {layout.method}: {flow(layout.flow)}", layout.table, users)
        print(*(f"{p.source} -> {p.sink}: {users.units.show(p.flow, 'kg/s')}" for p in layout.pipes), sep="\n")
