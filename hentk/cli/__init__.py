"""The command line: a thin layer over the Python API."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext

from hentk import startup
from hentk.cli import console
from hentk.errors import HentkError, InputError
from hentk.resources import VERSION

COMMANDS = ("targets", "solve", "bound", "retrofit", "steam", "site", "crude", "template", "lab", "teaching")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Bad input gives exit code 2, and no feasible answer 1."""
    console.spell_plainly()
    parser = argparse.ArgumentParser(prog="hentk", description="Heat integration: targets, networks and retrofits.")
    parser.add_argument("--version", action="version", version=f"hentk {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in COMMANDS:
        importlib.import_module(f"hentk.cli.{name}").add_parser(commands)
    parsed = parser.parse_args(arguments)
    try:
        startup.finish()
        with console.python_output_only(restore=arguments is not None) if vars(parsed).get("json") else nullcontext():
            code = parsed.run(parsed) or 0
            print(end="", flush=True)  # a closed pipe shows here, and not as Python ends
        return code
    except HentkError as error:
        print(f"hentk: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        print("hentk: interrupted", file=sys.stderr)
        return 130
