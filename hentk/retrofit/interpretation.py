"""From a table of units to a network: its order, then its duties and fractions, then its fouling."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hentk.errors import InputError
from hentk.io import tables
from hentk.network import Branch, Network, Split, TemperatureStep, Unit
from hentk.network.rating import utility_of
from hentk.network.structure import with_duties, with_fractions
from hentk.network.walk import running
from hentk.problem import Problem
from hentk.retrofit.existing import (
    GUESSED,
    described,
    exchangers_of,
    impossible,
    in_period,
    rated,
    refusal,
    sized,
    undersized,
    with_apparent_fouling,
    with_outlets,
)
from hentk.retrofit.fitting import Equation, Fit
from hentk.retrofit.ordering import Ordering
from hentk.retrofit.reconciliation import ACCURACY, balanced
from hentk.retrofit.simulation import from_areas
from hentk.retrofit.table import MEASURED, SIDES, TEMPERATURES, VOCABULARY, Item, items_of

U_NOISE = 0.01  # share by which an apparent U may differ from the stated one and leave it standing
VAGUE = 0.2  # share of a duty: a larger standard error is warned of
UTILITY_GAP = 3.0  # K between a utility's measured and stated temperatures that is noted


class Reading(NamedTuple):
    """One measured duty [kW] or temperature [°C]. One that is not `used` contradicts the others."""

    unit: str
    period: int
    what: str
    value: float
    used: bool


def interpreted(
    source: Any, problem: Problem, options: Mapping[str, Any], errors: tuple[float, float], area_method: str
) -> "Interpretation":
    """A table read in the way that fits best: as of each period that it could be of, and with stages from either end.

    `errors` are the standard deviations of a duty, as a share of it, and of a temperature [K].
    """
    if not isinstance(problem, Problem):
        raise InputError(f"expected a Problem, not a {type(problem).__name__}: read it with hentk.read first")
    read = tables.read_table(source, VOCABULARY, **options)
    items = items_of(read.rows, problem)
    if not (units := [item for item in items if isinstance(item.step, Unit)]):
        raise InputError("the table of units has no units in it")
    periods = [p for p in range(len(problem.periods)) if any((u.readings[p] or {}).keys() & MEASURED for u in units)]
    undated = len(periods) > 1 and all(item.readings[0] is item.readings[-1] for item in units)
    staged = any("stage" in item.row.values for item in items)
    found: list[Interpretation] = []
    refusals: list[InputError] = []
    for chosen in [[period] for period in periods] if undated else [periods]:
        for from_cold_end in (False, True)[: 1 + staged]:
            try:
                each = Interpretation(problem, items, chosen, errors, area_method, from_cold_end=from_cold_end)
                if staged and (faults := impossible(rated(problem, each.network, area_method))):
                    raise refusal(
                        each.network, "the network cannot run with its stages counted from either end:", faults
                    )
            except InputError as error:
                refusals.append(error)
            else:
                found.append(each)
                break
    if not found:
        raise refusals[0]
    best = min(found, key=lambda each: each.misfit)
    if undated:
        name = problem.periods[best.periods[0]].name
        best.warnings.append(f"The table of units names no period. It is taken to be of {name}, which it fits best.")
    best.warnings = [*read.warnings, *best.warnings]
    best.notes = [note for note in (*read.notes, *best.notes) if note not in best.warnings]
    best.network = best.network.replace(note="\n".join([*best.warnings, *best.notes]))
    return best


class Interpretation:
    """The `network` that a table's items make if its readings are those of these `periods`, and their `misfit`.

    `stated` is the network before any reading is reconciled.
    """

    def __init__(
        self,
        problem: Problem,
        items: Sequence[Item],
        periods: Sequence[int],
        errors: tuple[float, float],
        area_method: str,
        *,
        from_cold_end: bool,
    ) -> None:
        self.problem, self.periods, self.errors, self.area_method = problem, periods, errors, area_method
        self.units = [item for item in items if isinstance(item.step, Unit)]
        counts = {p: sum(len((item.readings[p] or {}).keys() & TEMPERATURES) for item in items) for p in periods}
        ordering = Ordering(problem, items, max(counts, key=counts.__getitem__, default=0), from_cold_end)
        self.warnings = [note for note in ordering.notes if note.startswith(GUESSED)]
        self.notes, self.duty_errors, self.misfit = list(ordering.notes), dict[tuple[str, int], float](), 0.0
        units = [self._with_outlet(item) for item in self.units]
        self.network = self.stated = Network(units, ordering.paths, note="\n".join(self.warnings))
        self.warnings += ordering.doubts
        self._check_steps(items)
        described(problem, self.stated)
        measured = {period: self._measured(period) for period in periods}
        self.readings = [
            Reading(item.name, period, what, measured[period][Equation(item.name, what)], used=True)
            for period in periods
            for item in self.units
            for what in MEASURED
            if item.readings[period] is not None and Equation(item.name, what) in measured[period]
        ]
        only_duties = all(reading.what == "duty" for reading in self.readings) and not ordering.unknown
        every_duty = all(Equation(unit.name, "duty") in each for each in measured.values() for unit in units)
        if only_duties and not periods and all(unit.installed_area for unit in exchangers_of(problem, self.stated)):
            self.network = from_areas(problem, described(problem, self.stated)[0], area_method)
            self.notes.append("The duties follow from the areas, since no duty or temperature is stated.")
        elif only_duties and every_duty and len(periods) == len(problem.periods):
            self._foul()
        else:
            fits = {p: self._fit(p, measured.get(p, {}), ordering) for p in periods or range(len(problem.periods))}
            self.misfit = sum(fit.misfit for fit in fits.values())
            self._take(fits)

    def _check_steps(self, items: Sequence[Item]) -> None:
        """Warn where the temperatures across a step show another change than the one that it has in every period."""
        for item, p in ((item, p) for item in items for p in self.periods):
            inlet, outlet = (item.reading(f"{next(iter(item.sides))}_{end}", p) for end in ("in", "out"))
            if not isinstance(item.step, TemperatureStep) or inlet is None or outlet is None:
                continue
            if abs(outlet - inlet - item.step.change) > self.errors[1]:
                self.warnings.append(
                    f"The change across {item.name} is measured as {outlet - inlet:+g} K{in_period(self.problem, p)}, "
                    f"but {item.step.change:+g} K is used: a temperature step has one value for all periods."
                )

    def _foul(self) -> None:
        """Rate the network from its areas if its duties are those of clean units, and its fouling is stated too."""
        problem, network = self.problem, described(self.problem, self.network)[0]
        clean = network.replace(units=[unit.replace(fouling=None) for unit in network.units])
        if clean == network or impossible(rating := rated(problem, network, self.area_method)):
            return
        if short := [name for name in undersized(network, rating) if network.unit(name).fouling]:
            bare = {unit.name for unit in exchangers_of(problem, network) if unit.installed_area is None}
            whole = sized(problem, network, self.area_method, self.notes) if bare else network
            units = [whole.unit(unit.name) if unit.name in bare else unit for unit in network.units]
            self.network = from_areas(problem, network.replace(units=units), self.area_method)
            self.warnings.append(
                f"With the stated fouling, {', '.join(short)} cannot pass the stated duties, so all the duties are "
                "rated from the areas instead."
            )

    def _with_outlet(self, item: Item) -> Unit:
        """An item's unit, with the measured outlet of a free or vented utility."""
        unit, periods = item.step, range(len(self.problem.periods))
        assert isinstance(unit, Unit)
        if not (utilities := [utility for p in periods if (utility := utility_of(self.problem, unit, p))]):
            return unit
        side = "hot" if unit.hot in self.problem.utility_by_name else "cold"
        for p in self.periods:
            ends = {"in": utilities[p].t_supply} | (
                {} if utilities[p].has_free_outlet else {"out": utilities[p].t_target}
            )
            for end, stated in ends.items():
                if (read := item.reading(f"{side}_{end}", p)) is not None and abs(read - stated) > UTILITY_GAP:
                    self.notes.append(
                        f"{unit.name}: {utilities[p].name} is measured at {read:g} °C, but {stated:g} °C is used."
                    )
        outlets = [item.reading(f"{side}_out", p) for p in periods]
        if not any(utility.has_free_outlet for utility in utilities) or all(each is None for each in outlets):
            return unit
        return unit.replace(
            utility_outlet=[u.t_target if t is None else t for t, u in zip(outlets, utilities, strict=True)]
        )

    def _measured(self, period: int) -> dict[Equation, float]:
        """One period's readings on the process streams. A unit with no row for the period is bypassed in it."""
        found: dict[Equation, float] = {}
        for item in self.units:
            values = item.readings[period]
            sides = [side for side in SIDES if item.sides[side] not in self.problem.utility_by_name]
            wanted = ["duty", *(f"{side}_{end}" for side in sides for end in ("in", "out", "fraction"))]
            values = {"duty": 0.0} if values is None or values.get("duty") == 0 else values
            found |= {Equation(item.name, what): values[what] for what in wanted if what in values}
            for side in sides:
                ends = [values[key] for key in (f"{side}_in", f"{side}_out") if key in values]
                if len(ends) == 2 and (ends[1] - ends[0]) * (1 if side == "hot" else -1) > 3 * self.errors[1]:
                    raise item.error(f"its {side} side goes from {ends[0]:g} to {ends[1]:g} °C: are the two swapped?")
        return found

    def _fit(self, period: int, readings: Mapping[Equation, float], ordering: Ordering) -> Fit:
        start = {i.name: duty for i in self.units if (duty := i.reading("duty", period) or ordering.duty_bound(i))}
        placed = {f"{side}_fraction": [i.name for i in self.units if i.place(side)] for side in SIDES}
        readings = {key: value for key, value in readings.items() if key.name not in placed.get(key.what, ())}
        fit = Fit(
            self.problem, self.stated, period, readings, unknown=ordering.unknown, errors=self.errors, start=start
        )
        fit.solve()
        return fit

    def _take(self, fits: Mapping[int, Fit]) -> None:
        """Make the network from each measured period's fit, and rate it from its areas in the others."""
        problem, periods, first = self.problem, range(len(self.problem.periods)), next(iter(fits))

        def fractions(split: Split, branch: Branch) -> list[float]:
            return [fits.get(p, fits[first]).fraction(split, branch) for p in periods]

        paths = {name: with_fractions(path, fractions) for name, path in self.stated.paths.items()}
        network = with_duties(self.stated, [fits[p].duties if p in fits else {} for p in periods]).replace(paths=paths)
        left = {
            (name, p) for p in periods for name in (fits[p].off_target if p in fits else problem.periods[p].by_name)
        }
        off = {name for name, p in left if p in fits}
        network = with_outlets(problem, balanced(problem, network, dict.fromkeys(network.by_name, ACCURACY), left))
        rating = rated(problem, network, self.area_method)
        if faults := impossible(rating):
            raise refusal(network, "the readings do not describe a network that can run:", faults)
        # Only an area can hold a stream off its target, or carry a unit over into a period that was not measured.
        pinned = [u for u in network.units if off & {u.hot, u.cold} and max(u.duty) > 0]
        pinned += exchangers_of(problem, network) if len(fits) < len(periods) else []
        if unsized := list(dict.fromkeys(u.name for u in pinned if u.installed_area is None and max(u.duty) > 0)):
            self.notes.append(
                f"No installed area is stated for {', '.join(unsized)}: each is taken to have what its duty needs."
            )
            network = network.replace(
                units=[u.replace(installed_area=rating.area(u.name)) if u.name in unsized else u for u in network.units]
            )
        measured = any(reading.what != "duty" for reading in self.readings)
        exchangers = [unit.name for unit in exchangers_of(problem, network) if measured]
        fouled = with_apparent_fouling(network, rating, [unit.name for unit in pinned if off & {unit.hot, unit.cold}])
        fouled = with_apparent_fouling(fouled, rated(problem, fouled, self.area_method), exchangers, U_NOISE)
        changed = [u for u in network.units if u != fouled.unit(u.name)]
        if changed := [u for u in changed if abs(rating.area(u.name) / (u.installed_area or math.nan) - 1) > U_NOISE]:
            told = self.warnings if any(unit.fouling for unit in changed) else self.notes
            names = ", ".join(unit.name for unit in changed)
            told.append(f"The U that the readings show is used for {names}, in place of the stated U and fouling.")
        self.network = self._in_other_periods(fouled, fits) if len(fits) < len(periods) else fouled
        for period, fit in fits.items():
            self._report(period, fit)

    def _in_other_periods(self, network: Network, fits: Mapping[int, Fit]) -> Network:
        periods, first = range(len(self.problem.periods)), next(iter(fits))
        duties = [{unit.name: unit.duty[p if p in fits else first] for unit in network.units} for p in periods]
        for p in (p for p in periods if p not in fits):
            unseen = set(running(self.problem, network, p)) - set(running(self.problem, network, first))
            for unit in (unit for unit in exchangers_of(self.problem, network) if unit.name in unseen):
                if unit.installed_area is None:
                    when = in_period(self.problem, p)
                    raise InputError(f"unit {unit.name!r} needs an installed_area, since nothing was measured{when}")
                duties[p][unit.name] = 1.0  # any duty will do: it was idle for want of a stream, and not bypassed
        found = from_areas(self.problem, with_duties(network, duties), self.area_method)
        names = ", ".join(period.name for p, period in enumerate(self.problem.periods) if p not in fits)
        self.notes.append(f"The duties in {names} follow from the areas.")
        return with_duties(
            found, [duties[p] if p in fits else {u.name: u.duty[p] for u in found.units} for p in periods]
        )

    def _report(self, period: int, fit: Fit) -> None:
        when, states = in_period(self.problem, period), rated(self.problem, self.network, self.area_method).states
        self.duty_errors |= {(name, period): error for name, error in fit.duty_errors.items()}
        left_out = {(key.name, period, key.what) for key in fit.left_out}
        self.readings = [each._replace(used=False) if each[:3] in left_out else each for each in self.readings]
        moves: dict[bool, list[tuple[float, str]]] = {True: [], False: []}
        for unit, p, what, value, used in self.readings:
            if p != period or (what == "duty" and not value):
                continue
            found, measure = getattr(states[unit][period], what), "kW" if what == "duty" else "°C"
            text = f"the {VOCABULARY.terms[what].name} of {unit}"
            if not used:
                self.warnings.append(
                    f"Left out{when}: {text}, {value:,.1f} {measure}. "
                    f"The other readings and the streams give {found:,.1f} {measure}."
                )
            elif what == "duty":
                moves[True].append((abs(found / value - 1), f"{text}, by {found / value - 1:+.1%}"))
            else:
                moves[False].append((abs(found - value), f"{text}, by {found - value:+.2f} K"))
        if largest := [max(each)[1] for key, each in moves.items() if each and max(each)[0] > (5e-4 if key else 5e-3)]:
            self.notes.append(
                f"The readings{when} were reconciled. The largest change is to {'; and to '.join(largest)}."
            )
        if names := [key.name for key in fit.used if key.what == "area"]:
            self.notes.append(f"The duties of {', '.join(names)}{when} follow from their areas and stated U.")
        if names := [key.name for key in fit.used if key.what == "mixing"]:
            self.notes.append(
                f"Nothing gives the branch flows through {', '.join(names)}{when}: "
                "the branches are taken to leave at one temperature."
            )
        duties, by_area = fit.duties, {key.name for key in fit.used if key.what == "area"}
        read = {key.name for key in fit.readings} | by_area
        if names := [name for name in duties if name not in read]:
            self.notes.append(f"The duties of {', '.join(names)}{when} follow from the heat balances.")
        floor = 0.05 * max(duties.values(), default=0.0)
        exchangers = exchangers_of(self.problem, self.network)
        errors = {unit.name: self.duty_errors.get((unit.name, period), 0.0) for unit in exchangers}
        if names := [
            n for n, error in errors.items() if n not in by_area and error > VAGUE * max(duties.get(n, 0), floor)
        ]:
            self.warnings.append(f"The duties of {', '.join(names)}{when} are uncertain by more than {VAGUE:.0%}.")
