"""Problems, networks and designs to and from the JSON documents of docs/formats.md."""

import dataclasses
import difflib
import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from hentk.errors import InputError
from hentk.network import Branch, Design, Network, Split, TemperatureStep, Unit, rate
from hentk.network.structure import MAX_NESTING, Step
from hentk.problem import (
    CostLaw,
    CpPiece,
    MatchCost,
    Period,
    Problem,
    Restrictions,
    RetrofitTerms,
    Shells,
    Stream,
    Utility,
)
from hentk.problem.problem import APPROACH_ASSUMED
from hentk.problem.units import OWN, Units

FORMAT_VERSION = 1  # of a file that uses none of the keys below
LATEST_VERSION = 2
SECOND_VERSION_KEYS = {
    Problem: ("shells", "match_costs", "carbon_price", "hours", "warnings", "units"),
    Period: ("utilities",),
    Stream: ("soft", "zone"),
    Utility: ("limit", "outlet", "co2", "dt_contribution"),
    Restrictions: ("max_overshoot", "min_fraction", "min_duty"),
    Unit: ("utility_outlet", "fouling"),
    RetrofitTerms: ("max_growth",),
}
Made = TypeVar("Made")


def case_document(problem: Problem) -> dict[str, Any]:
    """A problem as a case document."""
    document = {"format_version": _version(problem), "name": problem.name} | _plain(problem)
    if "units" in document:  # which in a file would mean a network's
        document["display_units"] = document.pop("units")
    document["periods"] = document.pop("periods")
    return document


def network_document(network: Network) -> dict[str, Any]:
    """A network as a document."""
    paths = {name: [_step_document(step) for step in path] for name, path in network.paths.items()}
    return {"format_version": _version(network), "units": []} | _plain(network.replace(paths={})) | {"paths": paths}


def design_document(design: Design) -> dict[str, Any]:
    """A design as a network document that also holds its result, its runners-up and its case."""

    def result(each: Design) -> dict[str, Any]:
        found = {"tac": each.tac, "area_method": each.area_method, "method": each.method, "notes": list(each.notes)}
        return found | network_document(each.network) | {"details": dict(each.details)}

    networks = [each.network for each in (design, *design.alternatives)]
    return result(design) | {
        "format_version": _version([design.problem, *networks]),
        "alternatives": [result(each) for each in design.alternatives],
        "case": case_document(design.problem),
    }


def problem_from(document: Any, name: str = "problem", *, emat: float | None = None) -> Problem:
    """The problem in a case document, at `emat` [K] if given. Keys that mean nothing are listed in its warnings."""
    fields = _versioned(document, "the case")
    if "periods" not in fields and "streams" not in fields:
        hint = ": this looks like a network" if "units" in fields else ""
        raise InputError(f"the case has no 'periods'{hint}")
    ignored = ["Ignored: the key 'units' of the case; hentk's is 'display_units'."] if "units" in fields else []
    fields["units"] = fields.pop("display_units", None)
    make = functools.partial(_make, ignored=ignored)

    def stream(entry: Any, where: str) -> Stream:
        entry = _mapping(entry, where)
        where = f"stream {entry['name']!r}" if "name" in entry else where
        pieces = _listed(entry, "cp_pieces", where)
        return make(Stream, entry | {"cp_pieces": [make(CpPiece, p, f"{where}: a Cp piece") for p in pieces]}, where)

    def streams(owner: dict[str, Any], where: str) -> list[Stream]:
        return [stream(entry, f"stream {n}") for n, entry in enumerate(_listed(owner, "streams", where), 1)]

    def period(entry: Any, number: int) -> Period:
        entry = {"name": f"period {number}"} | _mapping(entry, f"period {number}")
        where = f"period {entry['name']!r}"
        try:
            entry["streams"] = streams(entry, where)
        except InputError as error:
            raise InputError(f"{where}: {error}" if len(document["periods"]) > 1 else str(error)) from None
        return make(Period, entry, where)

    if "streams" in fields:
        fields["streams"] = streams(fields, "the case")
    if "periods" in fields:
        fields["periods"] = [period(entry, n) for n, entry in enumerate(_listed(fields, "periods", "the case"), 1)]
    utilities = _listed(fields, "utilities", "the case")
    fields["utilities"] = [make(Utility, entry, f"utility {n}") for n, entry in enumerate(utilities, 1)]
    if "retrofit" in fields:
        fields["retrofit"] = terms = _mapping(fields["retrofit"], "retrofit")
        if "added_area" in terms:
            terms["added_area"] = make(CostLaw, terms["added_area"], "retrofit: added_area")
    parts: dict[str, Callable[..., Any]] = {"restrictions": Restrictions, "retrofit": RetrofitTerms, "shells": Shells}
    for key, kind in (parts | dict.fromkeys(("cost", "heater_cost", "cooler_cost"), CostLaw)).items():
        if key in fields:
            fields[key] = make(kind, fields[key], key)
    fields["published"] = [_mapping(entry, "published") for entry in _listed(fields, "published", "the case")]
    costs = _listed(fields, "match_costs", "the case")
    fields["match_costs"] = [make(MatchCost, entry, f"match cost {n}") for n, entry in enumerate(costs, 1)]
    fields |= {key: [str(text) for text in _listed(fields, key, "the case")] for key in ("assumptions", "warnings")}
    fields |= {key: str(fields[key]) for key in ("source", "note") if key in fields}
    if emat is not None:
        fields["assumptions"] = [text for text in fields["assumptions"] if not text.startswith(APPROACH_ASSUMED)]
        fields |= {"emat": emat, "dt_min": None}
    problem = make(Problem, {"name": name} | fields, "the case")
    if not ignored:
        return problem
    return problem.replace(assumptions=(*problem.assumptions, *ignored), warnings=(*problem.warnings, *ignored))


def network_from(document: Any) -> Network:
    """The network in a network or design document."""
    fields = _versioned(document, "the network")
    for key in ("units", "paths"):
        if key not in fields:
            raise InputError(f"the network has no {key!r}")
    units = [
        _make(Unit, entry, f"unit {_mapping(entry, f'unit {n}').get('name', n)!r}", ignored=[])
        for n, entry in enumerate(_listed(fields, "units", "the network"), 1)
    ]
    given = _mapping(fields["paths"], "paths")
    paths = {name: _path_from(_listed(given, name, "paths"), f"the path of {name!r}") for name in given}
    moved = _listed(fields, "resequenced", "the network")
    return Network(units, paths, resequenced=moved, note=str(fields.get("note", "")))


def design_from(document: Any, problem: Problem | None = None) -> Design:
    """The design in a document, rated afresh on `problem` or on the case that it holds."""
    fields = _versioned(document, "the design")
    if problem is None:
        if "case" not in fields:
            raise InputError("this file holds no case: read it with read_network and rate it on its problem")
        problem = problem_from(fields["case"])
    design = rate(problem, network_from(fields), area_method=fields.get("area_method", "integrated"))
    return dataclasses.replace(
        design,
        method=str(fields.get("method", design.method)),
        notes=tuple(map(str, _listed(fields, "notes", "the design"))),
        alternatives=tuple(design_from(each, problem) for each in _listed(fields, "alternatives", "the design")),
        details=_mapping(fields.get("details", {}), "details"),
    )


def _version(value: Any) -> int:
    """The earliest format version that can hold a problem, a network, or a list of them."""
    if isinstance(value, list | tuple):
        return max(map(_version, value), default=FORMAT_VERSION)
    if not isinstance(value, (Network, *SECOND_VERSION_KEYS)):
        return FORMAT_VERSION
    if unused_keys(value) != set(SECOND_VERSION_KEYS.get(type(value), ())) or getattr(value, "kind", None) == "both":
        return LATEST_VERSION
    return _version([getattr(value, field.name) for field in dataclasses.fields(value)])  # type: ignore[arg-type]


def unused_keys(value: Any) -> set[str]:
    """The keys of format version 2 that an object leaves at their defaults."""
    added = {key: _plain(getattr(value, key, None)) for key in SECOND_VERSION_KEYS.get(type(value), ())}
    return {key for key, each in added.items() if not _is_stated(each) or (key, each) == ("outlet", "fixed")}


def _is_stated(value: Any) -> bool:
    return value is not False and value not in (None, "", [], {})


def _plain(value: Any) -> Any:
    """A dataclass as JSON values, without the fields that are empty."""
    if isinstance(value, Units) and value == OWN:
        return None
    if isinstance(value, CpPiece):
        return _plain(value._asdict())
    if dataclasses.is_dataclass(value):
        fields = {field.name: _plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
        if isinstance(value, Stream) and value.t_supply != value.t_target:
            del fields["kind"]
        elif isinstance(value, Stream) and len(value.latent) == 1:
            fields |= {"latent": None, "duty": value.duty}
        elif isinstance(value, Utility) and value.outlet == "fixed":
            del fields["outlet"]
        return {key: each for key, each in fields.items() if _is_stated(each)}
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    return [_plain(each) for each in value] if isinstance(value, list | tuple) else value


def _step_document(step: Step) -> Any:
    if isinstance(step, Split):
        branches = [{"fraction": list(b.fraction), "path": [_step_document(s) for s in b.path]} for b in step.branches]
        return {"split": branches}
    return _plain(step)


def _path_from(steps: Sequence[Any], where: str, depth: int = 0) -> list[Step]:
    if depth > MAX_NESTING:
        raise InputError(f"{where}: splits are nested too deeply; the limit is {MAX_NESTING}")

    def branch(entry: Any) -> Branch:
        entry = _mapping(entry, f"{where}: a branch")
        path = _path_from(_listed(entry, "path", where), where, depth + 1)
        return _make(Branch, entry | {"path": path}, f"{where}: a branch", ignored=[])

    def step(entry: Any) -> Step:
        if isinstance(entry, str):
            return entry
        if "split" in _mapping(entry, f"{where}: a step that is not a unit's name"):
            return Split(branch(each) for each in _listed(entry, "split", where))
        return _make(TemperatureStep, entry, f"{where}: a temperature step", ignored=[])

    return [step(entry) for entry in steps]


def _mapping(value: Any, where: str) -> dict[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{where} must be an object with named values, not {value!r:.60}")
    return {key: each for key, each in value.items() if each is not None}


def _listed(owner: Mapping[str, Any], key: str, where: str) -> Sequence[Any]:
    value = owner.get(key, [])
    if not isinstance(value, list | tuple):
        raise InputError(f"{where}: {key!r} must be a list, not {value!r:.60}")
    return value


def _versioned(document: Any, where: str) -> dict[str, Any]:
    fields = _mapping(document, where)
    version = fields.pop("format_version", FORMAT_VERSION)
    if not isinstance(version, int | float):
        raise InputError(f"{where}: format_version must be a number, not {version!r:.40}")
    if version not in (FORMAT_VERSION, LATEST_VERSION):
        raise InputError(f"{where} has format_version {version!r}; this hentk reads 1 and 2: upgrade hentk")
    return fields


@functools.cache
def _parameters(kind: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    return inspect.signature(kind).parameters


def _make(kind: Callable[..., Made], entry: Any, where: str, *, ignored: list[str]) -> Made:
    """Call a constructor with a document's keys; the constructor checks the values."""
    fields, parameters = _mapping(entry, where), _parameters(kind)
    for key in [key for key in fields if key not in parameters]:
        if near := difflib.get_close_matches(str(key).lower(), parameters.keys() - fields.keys(), 1, 0.8):
            raise InputError(f"{where} has the unknown key {key!r}; is it {near[0]!r}?")
        ignored.append(f"Ignored: the key {key!r} of {where}.")
        del fields[key]
    for name, parameter in parameters.items():
        if parameter.default is parameter.empty and name not in fields:
            raise InputError(f"{where} has no {name!r}")
    try:
        return kind(**fields)
    except InputError:
        raise
    except (TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{where} holds a value of the wrong shape: {error}") from None
