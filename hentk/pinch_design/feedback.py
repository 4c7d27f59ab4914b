"""What a tutor would say of a design in the making: CP rules, approaches, and heat across the pinch."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hentk.network import Unit
from hentk.network.rating import APPROACH_TOLERANCE, Span, profile
from hentk.pinch_design.sheet import DONE, SIDES, Sheet
from hentk.problem import Stream


class Finding(NamedTuple):
    """A broken `rule`: "cp", "cross", "approach", "across", "forbidden" or "penalty". `unit` is empty for the last."""

    rule: str
    unit: str
    message: str


@dataclass(frozen=True, repr=False)
class Feedback:
    """What a step did, and the `findings` that are new with it. It is true where there are none."""

    summary: str
    findings: tuple[Finding, ...] = ()

    def __bool__(self) -> bool:
        return not self.findings

    def __repr__(self) -> str:
        return "\n".join([self.summary, *(f"  ! {finding.message}" for finding in self.findings)])


def findings(sheet: Sheet) -> list[Finding]:
    """Everything that is wrong with the design so far."""
    found = [finding for unit in sheet.units for finding in _unit_findings(sheet, unit)]
    if (extra := penalty(sheet)) > 0:
        message = f"As it stands the design needs {extra:,.6g} kW more heating, and cooling, than the target."
        found.append(Finding("penalty", "", message))
    return found


def _unit_findings(sheet: Sheet, unit: Unit) -> Iterator[Finding]:
    problem, name = sheet.pinched.problem, unit.name
    hot, cold = sheet.spans.get((unit.hot, name)), sheet.spans.get((unit.cold, name))
    if hot and cold:
        yield from _cp_rule(sheet, unit, hot, cold)
    _, hot_side, cold_side = profile(problem, unit, 0, hot, cold)
    at = int((hot_side - cold_side).argmin())
    gap, dt_min = hot_side[at] - cold_side[at], sheet.pinched.dt_min
    where = f"{unit.hot} is at {hot_side[at]:.1f} °C where {unit.cold} is at {cold_side[at]:.1f} °C"
    if gap <= 0:
        yield Finding("cross", name, f"{name} has a temperature cross: {where}.")
    elif gap < dt_min - APPROACH_TOLERANCE:
        yield Finding("approach", name, f"{name} has an approach of {gap:.4g} K, below {dt_min:g} K: {where}.")
    for node in sheet.pinched.nodes:
        given = _above(sheet, unit.hot, hot, node) if hot else unit.duty[0]
        taken = _above(sheet, unit.cold, cold, node) if cold else 0.0
        # A branch may pass the pinch temperature and mix back again, which costs nothing.
        is_whole = all(span.share == 1 for span in (hot, cold) if span)
        if given - taken > 1e-5 * unit.duty[0] and (is_whole or penalty(sheet)):
            act = "heats below the pinch, which passes" if not hot else "cools above the pinch, which passes"
            act = "passes" if hot and cold else act
            place = f"{sheet.pinched.table.temperatures[node]:g} °C shifted"
            yield Finding("across", name, f"{name} {act} {given - taken:,.6g} kW across the pinch ({place}).")
    if (unit.hot, unit.cold) in problem.restrictions.forbidden:
        yield Finding("forbidden", name, f"{name} matches {unit.hot} with {unit.cold}, which is forbidden.")


def _above(sheet: Sheet, name: str, span: Span, node: int) -> float:
    """How much [kW] of a unit's duty lies above a pinch on one of its streams."""
    stream = sheet.pinched.problem.stream(name)
    position = sheet.pinched.position(stream, node)
    if position >= stream.duty * (1 - DONE):  # a branch that passes the target has not thereby reached the pinch
        position = math.inf
    cut = min(max(position, span.start), span.end)
    return span.share * (cut - span.start if stream.is_hot else span.end - cut)


def local_cp(stream: Stream, heat: float, ahead: bool) -> float:
    """CP [kW/K] just `ahead` of, or just behind, the place where the stream has exchanged `heat` [kW]."""
    step = 1e-5 * stream.duty
    change = abs(float(stream.curve.temperature(heat + (step if ahead else -step)) - stream.curve.temperature(heat)))
    return step / change if change > 1e-12 else math.inf


def _cp_rule(sheet: Sheet, unit: Unit, hot: Span, cold: Span) -> Iterator[Finding]:
    """At the pinch, the stream that flows in must have the smaller CP."""
    pinched = sheet.pinched
    ends = [(pinched.problem.stream(unit.hot), hot), (pinched.problem.stream(unit.cold), cold)]
    if not all(pinched.touches(stream) for stream, _ in ends):
        return
    for side, ((entering, into), (leaving, out)) in (("above", ends), ("below", ends[::-1])):
        places = ((entering, into.end), (leaving, out.start))
        if all(abs(heat - pinched.position(stream)) <= 10 * DONE * stream.duty for stream, heat in places):
            cp_in, cp_out = (
                into.share * local_cp(entering, into.end, False),
                out.share * local_cp(leaving, out.start, True),
            )
            approach = np.subtract(*profile(pinched.problem, unit, 0, hot, cold)[1:])[-1 if side == "above" else 0]
            if cp_in > cp_out * (1 + 1e-6) and approach > 0:
                message = (
                    f"{unit.name} breaks the CP rule {side} the pinch: {entering.name} flows in with CP {cp_in:.4g}, "
                    f"so it needs a partner with at least that, but {leaving.name} has {cp_out:.4g} kW/K."
                )
                yield Finding("cp", unit.name, message)


def _unmatched(sheet: Sheet) -> Iterator[tuple[int, float, float, float]]:
    """What is left: a stream's row, a share of its flow, and from where to where [kW] above its cold end."""
    for row, stream in enumerate(sheet.pinched.problem.streams):
        for side in SIDES:
            left, split = sheet.left(stream, side), sheet.open_split(stream, side)
            parts = [(1.0, left)]
            if split:  # each branch goes on from its own temperature, unless one has passed the stream's end
                whole = left + sheet.used([split])
                branches = [(b.fraction[0], whole - sheet.used(b.path) / b.fraction[0]) for b in split.branches]
                parts = branches if min(rest for _, rest in branches) > -DONE * stream.duty else parts
            for share, rest in parts:
                yield (row, share, stream.duty - rest, stream.duty) if side == "above" else (row, share, 0.0, rest)


def penalty(sheet: Sheet) -> float:
    """Remaining-problem analysis: the heating [kW] placed, plus the minimum for the rest, less the target."""
    problem, table, parts = sheet.pinched.problem, sheet.pinched.table, list(_unmatched(sheet))
    nodes = np.arange(table.below.shape[1], dtype=float)
    levels = np.concatenate([nodes, *(np.interp(ends, table.below[row], nodes) for row, _, *ends in parts)])
    deficit = np.zeros(len(levels))
    for row, share, low, high in parts:
        deficit -= table.signs[row] * share * (np.clip(np.interp(levels, nodes, table.below[row]), low, high) - low)
    placed = sum(unit.duty[0] for unit in sheet.units if unit.hot in problem.utility_by_name)
    extra = placed + deficit[len(nodes) - 1] - deficit.min() - table.flows[-1]
    return float(extra) if extra > DONE * table.below[:, -1].sum() else 0.0
