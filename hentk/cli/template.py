"""hentk template: a workbook to fill in with your own streams."""

import argparse
from pathlib import Path
from typing import Any

from hentk.errors import InputError


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("template", help="write a workbook to fill in", description=__doc__)
    parser.add_argument("file", nargs="?", default="streams.xlsx", type=Path, metavar="FILE", help="streams.xlsx")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    """Write the template, never over a file that is there."""
    from hentk.io.template import write_template

    path = arguments.file / "streams.xlsx" if arguments.file.is_dir() else arguments.file
    if path.suffix.lower() != ".xlsx":
        raise InputError(f"the template is a workbook: end its name with .xlsx, not {path.name!r}")
    if path.exists():
        raise InputError(f"{path} is there already: choose another name")
    write_template(path)
    print(f"Wrote {path}. Fill it in, then run: hentk solve {path} --out results")
