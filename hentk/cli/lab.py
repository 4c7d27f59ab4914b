"""hentk lab: copy the notebooks to a folder of your own, and open JupyterLab there."""

import argparse
import hashlib
import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

from hentk.errors import InputError
from hentk.io.files import read_bytes, read_json, write_bytes, write_json
from hentk.resources import bundled

RECORD = ".hentk-copies.json"  # what was copied, to tell an old copy from one that its reader has changed


def add_parser(commands: Any) -> None:
    """Add the command."""
    parser = commands.add_parser("lab", help="open the course notebooks in JupyterLab", description=__doc__)
    parser.add_argument("folder", nargs="?", default="hentk-notebooks", metavar="DIR", help="default: %(default)s")
    parser.add_argument("--copy-only", action="store_true", help="copy the notebooks, and do not start JupyterLab")
    parser.add_argument("--no-browser", action="store_true", help="print JupyterLab's address instead of opening it")
    parser.add_argument("--port", type=int, metavar="N", help="the port for JupyterLab")
    parser.set_defaults(run=run)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _recorded(folder: Path) -> dict[str, str]:
    try:
        return dict(read_json(folder / RECORD)["copies"])
    except (ValueError, KeyError, TypeError):
        return {}  # with no record, every file that differs counts as changed, which is the safe side


def copy_notebooks(source: Path, folder: Path) -> tuple[list[str], list[str]]:
    """Copy what is missing or out of date, but never over a changed file. Return the names copied and those kept."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    record, copied, kept = _recorded(folder), [], []
    for path in sorted(path for path in source.rglob("*") if path.is_file()):
        relative = path.relative_to(source)
        if any(part.startswith((".", "__")) for part in relative.parts):
            continue
        name, target, content = relative.as_posix(), folder / relative, read_bytes(path)
        present = _digest(read_bytes(target)) if target.is_file() else None
        if os.path.lexists(target) and present != _digest(content) and present != record.get(name, ""):
            kept.append(name)
            continue
        if present != _digest(content):
            write_bytes(target, content)
            copied.append(name)
        record[name] = _digest(content)
    if copied:
        write_json(folder / RECORD, {"format_version": 1, "copies": record})
    return copied, kept


def lab_command(folder: Path, *, browser: bool = True, port: int | None = None) -> list[str]:
    """The command that starts JupyterLab in `folder`, from the Python that has hentk."""
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.resolve()}"]
    if first := min(folder.glob("00_*.ipynb"), default=None):
        command.append(f"--LabApp.default_url=/lab/tree/{first.name}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in a container, where Jupyter would otherwise refuse to start
    return command + ([] if browser else ["--no-browser"]) + ([] if port is None else [f"--port={port}"])


def compile_in_background() -> subprocess.Popen[bytes]:
    """Start to compile the search, unless it is cached, so that it is ready for the first lesson that needs it."""
    command = [sys.executable, "-P", "-c", "from hentk.search.compiler import kernel; kernel()"]
    return subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def run(arguments: argparse.Namespace) -> int:
    """Copy the notebooks, and run JupyterLab until it is shut down."""
    folder = Path(arguments.folder).expanduser()
    copied, kept = copy_notebooks(bundled("notebooks"), folder)
    print(f"Copied {len(copied)} file(s) to {folder}.", flush=True)
    if kept:
        print(f"Kept as you changed them (delete one for a fresh copy): {', '.join(kept)}", flush=True)
    if arguments.copy_only:
        return 0
    if not importlib.util.find_spec("jupyterlab"):
        raise InputError("JupyterLab is not installed: run 'pip install jupyterlab'")
    command = lab_command(folder, browser=not arguments.no_browser, port=arguments.port)
    compile_in_background()
    if os.name == "posix":
        os.chdir(folder)
        os.execv(command[0], command)  # JupyterLab takes this process over, so Ctrl-C and kill reach it
    return subprocess.call(command, cwd=folder)
