"""A system made ready for search: its base case, and the true cost of any other way to run it."""

import dataclasses
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from hentk.crude.results import Simulation
from hentk.crude.simulation import Progress, completed, finished, simulate
from hentk.crude.specification import MOST_STAGES, Column, Flowsheet
from hentk.crude.system.conditions import Conditions
from hentk.crude.system.result import SystemDesign, problem_of, segments_of, unit_cost
from hentk.crude.system.specification import BY_STAGES, Limits, System
from hentk.crude.system.train import existing_train
from hentk.crude.system.variables import Variable, variables_of
from hentk.errors import InfeasibleError, InputError
from hentk.network import Design, Network, rate
from hentk.network.rating import evaluate
from hentk.problem import Problem
from hentk.problem.curve import Array
from hentk.problem.support import PRICES, RULES, refuse_terms
from hentk.retrofit import Retrofit
from hentk.retrofit.baseline import Baseline, with_terms
from hentk.search import RetrofitBasis
from hentk.targeting.capital import supertargets

Curves = dict[str, tuple[Array, Array]]  # each stream's heat [kW] and temperature [°C] at its corners
SMALL_SHARE = 1e-3
EASINGS = (1.0, 1.3, 1.7, 2.5)
TERMS_HINT = "Optimise the columns without it, and then design or retrofit the network on the result's problem with it."


class Point(NamedTuple):
    """One simulation as the optimiser sees it. `cost` [$/y] is all that does not depend on the heat recovery."""

    simulation: Simulation
    curves: Curves
    cost: float
    margins: Array
    chain: tuple[Progress, ...]  # after each column or tower, for a neighbour that changes only later ones

    @property
    def violation(self) -> float:
        """The sum of the margins that are negative."""
        return float(np.maximum(-self.margins, 0).sum())


def freed(system: System, model: str) -> Flowsheet:
    """The system's own operation, stated in the terms that the optimiser moves."""
    exists = system.train is not None
    if model == "shortcut":
        return _by_recoveries(system.flowsheet.replace(model=model), exists)
    flowsheet = completed(system.flowsheet.replace(model=model))
    today = simulate(flowsheet) if exists else _first_design(_within_stages(flowsheet, system.limits))
    columns = []
    for result in today.columns.values():
        sizes = (result.column.diameters or result.diameters) if exists else None
        column = result.column.replace(bottom_flow=result.bottom.flow, diameters=sizes)
        if column.stripping == "reboiler":
            column = column.replace(boil_up_ratio=result.boil_up_ratio)
        if column.pump_around and column.pump_around.share is None:
            column = column.replace(pump_around=column.pump_around.replace(share=max(result.pump_around_share, 1e-6)))
        columns.append(column)
    return flowsheet.replace(columns=columns, notes=())


def _first_design(flowsheet: Flowsheet) -> Simulation:
    """A new plant's duties are only a guess, so one that would run dry starts with more boil-up and less cooling."""

    def eased(column: Column, factor: float) -> Column:
        if (circuit := column.pump_around) and circuit.duty:
            column = column.replace(pump_around=circuit.replace(duty=circuit.duty / factor))
        return column.replace(reboiler_duty=factor * column.reboiler_duty) if column.reboiler_duty else column

    for factor in EASINGS:
        with suppress(InfeasibleError):
            return simulate(flowsheet.replace(columns=[eased(column, factor) for column in flowsheet.columns]))
    return simulate(flowsheet)  # for the cause


def _within_stages(flowsheet: Flowsheet, limits: Limits) -> Flowsheet:
    """A first design with as many stages as are allowed, since a stage costs far less than the heat that it saves."""
    columns = flowsheet.columns
    counts = np.array([column.installed_stages for column in columns])
    steamed = [column.stripping == "steam" for column in columns]
    counts[steamed, 1] = np.clip(counts[steamed, 1], 1, max(1, int(limits.stripper_stages or counts.max())))
    fewest = np.array([(column.pump_around.stage if column.pump_around else 1, 1) for column in columns])
    while counts.sum() > (limits.stages or np.inf) and (counts > fewest).any():
        counts.flat[np.argmax(counts - fewest)] -= 1
    most = np.where(counts > 0, MOST_STAGES // 2, 0)
    most[steamed, 1] = max(1, int(limits.stripper_stages or MOST_STAGES // 2))
    while counts.sum() < (limits.stages or 0) and (counts < most).any():
        counts.flat[np.argmin(np.where(counts < most, counts, np.inf))] += 1
    return flowsheet.replace(
        columns=[c.replace(installed_stages=n) for c, n in zip(columns, counts.tolist(), strict=True)]
    )


def _by_recoveries(flowsheet: Flowsheet, exists: bool) -> Flowsheet:
    """The same operation, stated by recoveries, reflux factors and pump-around shares."""
    solved, progress, columns = simulate(flowsheet), Progress.start(flowsheet), []
    for result in solved.columns.values():
        sizes = (result.column.diameters or result.diameters) if exists else None
        reflux = {"reflux_factor": result.reflux_factor} if result.column.stripping == "reboiler" else {}
        if not np.isfinite(list(reflux.values())).all():
            raise InputError(f"column {result.column.name!r} needs no reflux for so rough a split: sharpen it first")
        column = result.column.replace(
            stages=None, bottom_flow=None, diameters=sizes, recoveries=result.recoveries, **reflux
        )
        if (pump_around := column.pump_around) and pump_around.share is None:
            share = SMALL_SHARE
            for _ in range(1 if pump_around.stage == 1 else 4):
                trial = progress.through(column.replace(pump_around=pump_around.replace(share=share)))
                share = min(max(share * result.pump_around_duty / trial.results[-1].pump_around_duty, 1e-6), 1.0)
            column = column.replace(pump_around=pump_around.replace(share=share))
        progress = progress.through(column)
        columns.append(column)
    return flowsheet.replace(columns=columns)


def _stage_notes(system: System) -> list[str]:
    """What the stage model had to assume of a system, or cannot use."""
    notes = [
        f"The stage model has no {kind}, so its bounds do not apply: bound {instead} instead."
        for kind, instead in BY_STAGES.items()
        if kind in system.bounds
    ]
    unknown = [c.name for c in system.flowsheet.columns if not (c.installed_stages or c.stages)]
    if system.train and unknown:
        notes.append(
            f"No installed_stages are given for column {', '.join(unknown)}: they are taken as those that the "
            "short-cut model needs today, rounded up. Give the plant's own."
        )
    return notes


@dataclass(frozen=True)
class Plant:
    """A `system` with its `base` simulation, its limits, its variables and, if it exists, its train as it runs."""

    system: System
    base: Simulation
    conditions: Conditions
    variables: tuple[Variable, ...]
    baseline: Baseline | None
    area_method: str
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, system: System, area_method: str, model: str = "stages") -> Self:
        """Simulate the base case by this model, and check the train against it."""
        exists = system.train is not None
        base = simulate(freed(system, model))
        takes = (*RULES, *PRICES)
        refuse_terms(problem_of(system, base), "a crude system", takes=takes, hint=TERMS_HINT)
        products = (simulate(system.slate, model=model) if system.slate else base).products
        slate = {name: (product.flow, *product.tbp().tolist()) for name, product in products.items()}
        stages = {name: result.stages for name, result in base.columns.items()}
        conditions = Conditions(system.limits, slate, base if exists else None, stages if exists else None)
        baseline, notes = existing_train(system, base, area_method) if exists else (None, [])
        if model == "stages":
            notes += _stage_notes(system)
        else:
            notes += [
                f"The short-cut model has no {kind}, so its bounds do not apply."
                for kind in BY_STAGES.values()
                if kind in system.bounds
            ]
        variables = variables_of(system, base.flowsheet)
        return cls(system, base, conditions, variables, baseline, area_method, (*system.flowsheet.notes, *notes))

    def point(self, flowsheet: Flowsheet, near: Point | None = None) -> Point:
        """Simulate a flowsheet, starting from a point `near` it."""
        links, chain, shared = [Progress.start(flowsheet)], near.chain if near else (), True
        for index, columns in enumerate(links[0].order()):
            shared = shared and index < len(chain)
            shared = shared and tuple(result.column for result in chain[index].results[-len(columns) :]) == columns
            if shared:
                links.append(dataclasses.replace(chain[index], flowsheet=flowsheet))
            else:
                links.append(links[-1].past(columns, near.simulation if near else self.base))
        simulation = finished(links[-1])
        curves = {
            name: (np.cumsum([0.0, *(row[2] for row in rows)]), np.array([rows[0][0], *(row[1] for row in rows)]))
            for name, rows in segments_of(self.system, simulation).items()
        }
        margins = self.conditions.margins(simulation)
        return Point(simulation, curves, unit_cost(self.system, simulation), margins, tuple(links[1:]))

    def problem(self, simulation: Simulation) -> Problem:
        """The heat integration problem of a simulation. An existing train needs the streams that it was built for."""
        problem = problem_of(self.system, simulation)
        if self.baseline is None or self.system.recovery == "targets":
            return problem
        if [(s.name, s.kind) for s in problem.streams] != [(s.name, s.kind) for s in self.baseline.problem.streams]:
            raise InfeasibleError("the column no longer has the streams that the train was built for")
        return with_terms(problem)[0]

    @property
    def basis(self) -> RetrofitBasis | None:
        """The costs of changing the train, for the compiled search."""
        return self.baseline.basis if self.baseline else None

    def rated(self, problem: Problem, network: Network) -> Design:
        """A network on changed streams, costed as changes to the train or as new. InfeasibleError if it cannot be."""
        if self.baseline:
            return dataclasses.replace(self.baseline, problem=problem).appraise(network)
        return rate(problem, network, area_method=self.area_method)

    def design(self, simulation: Simulation, network: Network | None, problem: Problem | None = None) -> SystemDesign:
        """A simulation with this network, or with its targets."""
        problem = problem or self.problem(simulation)
        recovery = self.rated(problem, network) if network else supertargets(problem, dt_min=self.system.emat)
        return SystemDesign(system=self.system, simulation=simulation, recovery=recovery, conditions=self.conditions)

    def as_it_runs(self) -> SystemDesign | None:
        """The existing plant today, which buys nothing even if it breaks a limit."""
        if self.baseline is None or self.system.recovery == "targets":
            return None
        problem, train = self.baseline.problem, self.baseline.existing
        rating = evaluate(problem, train, self.area_method)
        money = {"existing": train, "base_cost": self.baseline.base_cost, "changes": ()}
        recovery = Retrofit(problem, train, self.area_method, rating, **money)  # type: ignore[arg-type]
        return SystemDesign(system=self.system, simulation=self.base, recovery=recovery, conditions=self.conditions)
