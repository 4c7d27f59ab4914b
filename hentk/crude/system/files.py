"""Systems and their designs as JSON files."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hentk.crude.files import FORMAT_VERSION, column_from, load, made_from
from hentk.crude.specification import Flowsheet
from hentk.crude.system.specification import Limits, System
from hentk.errors import InputError
from hentk.io.documents import network_document, network_from, unused_keys
from hentk.io.files import read_json
from hentk.network import Network
from hentk.problem import CostLaw, RetrofitTerms, Utility
from hentk.resources import bundled


def load_system(source: str | Path) -> System:
    """A bundled system by name, such as "atmospheric_base", or one from a JSON file (see docs/crude-systems.md)."""
    known = {path.stem: path for path in sorted((bundled("data") / "crude" / "systems").glob("*.json"))}
    if source not in known and not Path(source).exists():
        raise InputError(f"there is no file {str(source)!r}, and the bundled systems are {', '.join(known)}")
    path = known[source] if isinstance(source, str) and source in known else Path(source)
    fields = _read(path)
    if "flowsheet" not in fields:
        hint = ': this looks like a flowsheet, so name it in a system file as "flowsheet"' * ("columns" in fields)
        raise InputError(f"{source} has no 'flowsheet'{hint}")
    for key in fields.keys() & {"flowsheet", "slate", "train"}:
        if not isinstance(name := fields[key], str):
            raise InputError(f"{source}: {key} must be the name of a file, not {name!r:.60}")
        beside = path.parent / name
        if key == "train":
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


def _read(path: Path) -> dict[str, Any]:
    document = read_json(path)
    if not isinstance(document, dict) or document.pop("format_version", None) != FORMAT_VERSION:
        raise InputError(f"{path} must be a JSON object with format_version {FORMAT_VERSION}")
    return document


def _retrofit(added_area: Any = None, **fields: Any) -> RetrofitTerms:
    return RetrofitTerms(
        **fields, added_area=None if added_area is None else made_from(CostLaw, added_area, "added_area")
    )


def _fingerprint(system: System) -> str:
    """A digest of all that makes a system the one it is, to nine figures so that it holds between machines."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            unused = unused_keys(value)  # or the digests in files of version 1 would change
            return [plain(getattr(value, each.name)) for each in dataclasses.fields(value) if each.name not in unused]
        if isinstance(value, Mapping):
            return sorted((key, plain(each)) for key, each in value.items())
        if isinstance(value, list | tuple):
            return list(map(plain, value))
        return f"{value:.9g}" if isinstance(value, int | float) else str(value)

    return hashlib.sha256(json.dumps(plain(system.replace(name="-", source="", note=""))).encode()).hexdigest()[:16]


def design_document(
    system: System, flowsheet: Flowsheet, network: Network | None, **costs: float | None
) -> dict[str, Any]:
    """The columns, as a flowsheet file lists them, and the network. The costs are for the reader alone."""
    columns = [
        {key: value for key, value in dataclasses.asdict(column).items() if value is not None}
        for column in flowsheet.columns
    ]
    return {
        "format_version": FORMAT_VERSION,
        "system": system.name,
        "fingerprint": _fingerprint(system),
        **costs,
        "columns": columns,
        "network": network and network_document(network),
    }


def read_design(path: str | Path, system: System) -> tuple[Flowsheet, Network | None]:
    """The flowsheet and the network of a saved design of `system`."""
    document = _read(Path(path))
    if document.get("fingerprint") != _fingerprint(system):
        raise InputError(f"{path} is not a design of this system; name a new file, or remove that one")
    if not isinstance(document.get("columns"), list) or (system.recovery == "network") != bool(document.get("network")):
        raise InputError(f"{path} has lost its columns or its network")
    columns = [made_from(column_from, entry, f"{path}: a column") for entry in document["columns"]]
    return system.flowsheet.replace(columns=columns), document.get("network") and network_from(document["network"])
