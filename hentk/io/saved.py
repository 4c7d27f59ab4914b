"""Bundled cases and saved results."""

import dataclasses
from pathlib import Path

from hentk.errors import InputError
from hentk.io.documents import design_from, network_from
from hentk.io.files import read_json
from hentk.network import Network
from hentk.problem import Problem
from hentk.resources import bundled


def cases() -> list[str]:
    """The names of the bundled cases.

    >>> "aromatics_9s" in cases()
    True
    """
    return sorted(path.stem for path in (bundled("data") / "cases").glob("*.json"))


def locate(source: str | Path, folder: str) -> Path:
    """The user's file, or else the bundled one of that name in data/`folder`."""
    known = {path.stem: path for path in sorted((bundled("data") / folder).glob("*.json"))}
    if Path(source).is_file():
        return Path(source)
    if str(source) in known:
        return known[str(source)]
    problem = "is a folder, not a file" if Path(source).is_dir() else "is not a file"
    raise InputError(f"{source} {problem}, nor one of the bundled {folder}: {', '.join(known)}")


def read_network(source: str | Path) -> Network:
    """The network in a JSON file, or the bundled one of this name."""
    return network_from(read_json(locate(source, "networks")))


def checkpointed(path: str | Path | None, problem: Problem, existing: Network | None = None) -> Network | None:
    """The network in a checkpoint, if there is one yet. Another run's is refused, so that it is never written over."""
    if not path or not Path(path).exists():
        return None
    document = read_json(path)
    saved = design_from(document)
    renamed = dataclasses.replace(saved.problem, name=problem.name, warnings=problem.warnings)
    same = dataclasses.replace(renamed, assumptions=problem.assumptions) == problem
    if not same or (network_from(document["existing"]) if "existing" in document else None) != existing:
        raise InputError(f"the checkpoint {path} is for another problem; name a new file, or remove that one")
    return saved.network
