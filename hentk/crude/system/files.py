"""Systems and their designs as JSON files."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hentk.crude.files import SECOND_VERSION, column_from, load, located, made_from, stated, versioned
from hentk.crude.specification import Column, Flowsheet
from hentk.crude.system.specification import Limits, System
from hentk.errors import InputError
from hentk.io.documents import network_document, network_from, unused_keys
from hentk.io.files import read_json
from hentk.network import Network
from hentk.problem import CostLaw, RetrofitTerms, Utility


def load_system(source: str | Path) -> System:
    """A bundled system by name, such as "atmospheric_base", or one from a JSON file (see docs/crude-systems.md)."""
    path = located(source, "systems")
    fields = versioned(read_json(path), path)
    if "flowsheet" not in fields:
        hint = ': this looks like a flowsheet, so name it in a system file as "flowsheet"' * ("columns" in fields)
        raise InputError(f"{source} has no 'flowsheet'{hint}")
    for key in fields.keys() & {"flowsheet", "slate", "train", "stage_train"}:
        if not isinstance(name := fields[key], str):
            raise InputError(f"{source}: {key} must be the name of a file, not {name!r:.60}")
        beside = path.parent / name
        if key.endswith("train"):
            fields[key] = network_from(read_json(beside))
        else:
            fields[key] = load(beside if beside.is_file() else name)
    if "rundown" in fields:
        fields["flowsheet"] = made_from(
            fields["flowsheet"].replace, {"rundown": fields.pop("rundown")}, f"{source}: rundown"
        )
    makers: dict[str, Any] = {"cost": CostLaw, "limits": Limits, "retrofit": _retrofit}
    fields |= {key: made_from(maker, fields[key], f"{source}: {key}") for key, maker in makers.items() if key in fields}
    if isinstance(fields.get("utilities"), list):
        fields["utilities"] = [made_from(Utility, entry, f"{source}: a utility") for entry in fields["utilities"]]
    return made_from(System, {"name": path.stem} | fields, str(source))


def _retrofit(added_area: Any = None, **fields: Any) -> RetrofitTerms:
    return RetrofitTerms(
        **fields, added_area=None if added_area is None else made_from(CostLaw, added_area, "added_area")
    )


def _fingerprint(system: System, model: str) -> str:
    """A digest of all that makes a system the one it is, to nine figures so that it holds between machines."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            unused = {*unused_keys(value), *_unused(value, model)}  # or the digests in files of version 1 would change
            return [plain(getattr(value, each.name)) for each in dataclasses.fields(value) if each.name not in unused]
        if isinstance(value, Mapping):
            return sorted((key, plain(each)) for key, each in value.items())
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return f"{value:.9g}" if isinstance(value, int | float) else str(value)

    return hashlib.sha256(json.dumps(plain(system.replace(name="-", source="", note=""))).encode()).hexdigest()[:16]


def _unused(value: Any, model: str) -> set[str]:
    """The arguments of format 2 that have no bearing on a design by this model."""
    later = {"stage_train"} if isinstance(value, System) else set(SECOND_VERSION.get(type(value), ()))
    if not later:
        return later
    idle = {"model", "notes"}
    if model == "shortcut" and not (isinstance(value, Column) and value.cut_point is not None):
        idle |= {"installed_stages", "stage_train"}
    return later - (stated(value).keys() - idle)


def design_document(
    system: System, flowsheet: Flowsheet, network: Network | None, **costs: float | None
) -> dict[str, Any]:
    """The columns, as a flowsheet file lists them, and the network. The costs are for the reader alone."""
    return {
        "format_version": 2,
        "system": system.name,
        "fingerprint": _fingerprint(system, flowsheet.model),
        "model": flowsheet.model,
        **costs,
        "columns": list(map(stated, flowsheet.columns)),
        "network": network and network_document(network),
    }


def read_design(path: str | Path, system: System) -> tuple[Flowsheet, Network | None]:
    """The flowsheet and the network of a saved design of `system`."""
    document = versioned(read_json(path), path)
    model = document.get("model", "shortcut")
    if document.get("fingerprint") != _fingerprint(system, model):
        raise InputError(f"{path} is not a design of this system; name a new file, or remove that one")
    if not isinstance(document.get("columns"), list) or (system.recovery == "network") != bool(document.get("network")):
        raise InputError(f"{path} has lost its columns or its network")
    columns = [made_from(column_from, entry, f"{path}: a column") for entry in document["columns"]]
    flowsheet = system.flowsheet.replace(columns=columns, model=model)
    return flowsheet, document.get("network") and network_from(document["network"])
