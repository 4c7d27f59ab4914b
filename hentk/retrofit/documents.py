"""A saved retrofit, read back and costed afresh."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from hentk.errors import InputError
from hentk.io.documents import design_from, network_from
from hentk.network import Design
from hentk.retrofit.baseline import Baseline
from hentk.retrofit.result import Retrofit


def retrofit_from(document: Mapping[str, Any]) -> Retrofit:
    """The retrofit in a document, rated and costed afresh. Only its `base_cost` is taken on trust."""
    design = design_from(document)
    if "existing" not in document:
        raise InputError("this file holds a design, not a retrofit: it has no 'existing' network")
    baseline = Baseline.of(
        design.problem, network_from(document["existing"]), design.area_method, document.get("base_cost")
    )

    def costed(each: Design) -> Retrofit:
        kept: dict[str, Any] = {"method": each.method, "notes": each.notes, "details": each.details}
        return dataclasses.replace(
            baseline.appraise(each.network), alternatives=tuple(map(costed, each.alternatives)), **kept
        )

    return costed(design)
