"""hentk crude: simulate a crude unit, or optimise it with its network."""

import argparse
import math
from pathlib import Path
from typing import Any

from hentk.cli import crude_optimise
from hentk.cli.common import add_json_flag, check_writable, print_json
from hentk.errors import InputError

RESULTS = ("case.json", "result.json", "column.png", "tbp.png")


def add_parser(commands: Any) -> None:
    """Add the command and its subcommands."""
    parser = commands.add_parser("crude", help="crude distillation: from an assay to streams")
    subcommands = parser.add_subparsers(dest="subcommand", required=True)
    simulate = subcommands.add_parser("simulate", help="products, duties and streams of a crude unit")
    bundled = "atmospheric_base, atmospheric_vacuum or prefractionator"
    simulate.add_argument("flowsheet", metavar="FLOWSHEET", help=f"a JSON file, or {bundled}")
    simulate.add_argument("--assay", metavar="FILE", help="run on this crude, at the same volume flow and cut points")
    simulate.add_argument("--sheet", metavar="NAME", help="the assay's sheet, in a workbook that has several")
    simulate.add_argument(
        "--model", choices=crude_optimise.MODELS, help="the column model (default: the flowsheet's, or shortcut)"
    )
    simulate.add_argument("--out", type=Path, metavar="DIR", help=f"a folder for {', '.join(RESULTS)}")
    simulate.add_argument("--step", type=float, default=40.0, metavar="K", help="a segment's length (default 40)")
    simulate.add_argument("--emat", "--dt-min", type=float, metavar="K", help="the ΔTmin written into case.json")
    add_json_flag(simulate)
    simulate.set_defaults(run=run)
    crude_optimise.add_parser(subcommands)


def run(arguments: argparse.Namespace) -> None:
    """Print a unit's products, columns and streams, and save them if asked to."""
    from hentk.crude import load, load_assay, save, simulate, with_crude
    from hentk.crude.specification import MODEL_NAMES

    flowsheet = load(arguments.flowsheet)
    flowsheet = flowsheet.replace(model=arguments.model or flowsheet.model)
    if arguments.sheet and not arguments.assay:
        raise InputError("--sheet chooses a sheet of the workbook that --assay names")
    written = [*RESULTS, *["profiles.png"] * (flowsheet.model == "stages"), *["flowsheet.json"] * bool(arguments.assay)]
    if arguments.out:
        check_writable(arguments.out, written)
    if arguments.assay:
        flowsheet = with_crude(flowsheet, load_assay(arguments.assay, sheet=arguments.sheet))
    simulation = simulate(flowsheet)
    problem = simulation.problem(step=arguments.step, emat=arguments.emat)
    result = _document(simulation, arguments.step)
    if arguments.out:
        from hentk.io.files import write_bytes, write_json

        problem.save(arguments.out / "case.json")
        write_json(arguments.out / "result.json", result)
        plots: dict[str, Any] = {"column.png": simulation.plot, "tbp.png": simulation.plot_tbp}
        plots["profiles.png"] = simulation.plot_profiles
        for name, plot in plots.items():
            if name in written:
                write_bytes(arguments.out / name, plot()._repr_png_())
        if arguments.assay:
            save(flowsheet, arguments.out / "flowsheet.json")
    if arguments.json:
        print_json(result)
        return
    tables = {
        "Products (kmol/h and °C; true boiling points by mole)": (simulation.product_table, "{:,.1f}"),
        "Cuts (m³/h, °C and K; true boiling points by volume)": (simulation.cut_table, "{:,.1f}"),
        "Simple columns": (simulation.column_table, "{:,.3f}"),
        "Streams (°C and kW)": (simulation.stream_table, "{:,.1f}"),
    }
    print(f"{flowsheet.name}: {flowsheet.crude.flow:,.1f} kmol/h of {flowsheet.crude.name}", end="")
    print(f", by {MODEL_NAMES[simulation.model]}", *simulation.notes, sep="\n")
    for heading, (table, style) in tables.items():
        print(f"\n{heading}\n{table.to_string(float_format=style.format, na_rep='')}")
    print(f"\nMass closes to {simulation.mass_error:.0e} and energy to {simulation.energy_error:.0e}.")
    if arguments.out:
        print(f"Wrote {', '.join(written)} in {arguments.out}. `hentk targets` and `hentk solve` read case.json.")


def _document(simulation: Any, step: float) -> dict[str, Any]:
    duties = ("feed_duty", "condenser_duty", "reboiler_duty", "pump_around_duty")
    shown = (*duties, "recoveries", "reflux_ratio", "least_reflux_ratio", "stages", "diameters", "flooding")
    results, products = simulation.columns.values(), simulation.product_table.rename(columns=str.lower)
    products["volume_flow"] = [product.volume_flow for product in simulation.products.values()]
    columns = {name: {key: _known(getattr(each, key)) for key in shown} for name, each in simulation.columns.items()}
    for name, row in simulation.cut_table.iterrows():
        columns[name] |= {"steam": simulation.columns[name].column.steam, "cut_point": row.cut_point, "gap": row.gap}
    return {
        "format_version": 1,
        "name": simulation.flowsheet.name,
        "model": simulation.model,
        "crude": simulation.flowsheet.crude.name,
        "products": products.to_dict("index"),
        "condenser_duty": sum(each.condenser_duty for each in results),
        "reboiler_duties": {each.column.name: each.reboiler_duty for each in results if each.reboiler_duty},
        "columns": columns,
        "notes": list(simulation.notes),
        "streams": simulation.segments(step=step),
        "steam": simulation.steam,
        "capital_cost": simulation.capital_cost,
        "mass_error": simulation.mass_error,
        "energy_error": simulation.energy_error,
    }


def _known(value: Any) -> Any:
    """JSON has no NaN, which stands for a figure that the model does not give."""
    if isinstance(value, tuple):
        return list(map(_known, value))
    return value if math.isfinite(value) else None
