"""One call to optimise a crude unit and its heat recovery together."""

import dataclasses
from concurrent.futures import Executor
from pathlib import Path
from threading import Event

import numpy as np

from hentk.crude.results import Simulation
from hentk.crude.simulation import simulate
from hentk.crude.specification import MODEL_NAMES, Flowsheet
from hentk.crude.system.descent import State, settled
from hentk.crude.system.files import read_design
from hentk.crude.system.plant import Plant
from hentk.crude.system.result import SystemDesign
from hentk.crude.system.specification import System
from hentk.crude.system.strategy import Strategy
from hentk.crude.system.study import Study
from hentk.crude.system.variables import Move, placed, positions
from hentk.errors import InfeasibleError, InputError
from hentk.network import Design, Network
from hentk.runs.settings import Progress, Settings
from hentk.search.compiler import prepare

COMPILING = 5.0  # s: a first simulation that takes longer was being compiled, which is not charged to the time limit
METHOD = "linear programming steps"


def optimise(
    system: System,
    *,
    model: str = "stages",
    time_limit: float | None = None,
    effort: int | None = None,
    seed: int = 0,
    area_method: str = "integrated",
    start: SystemDesign | None = None,
    progress: bool | Progress = True,
    stop: Event | None = None,
    executor: Executor | None = None,
    checkpoint: str | Path | None = None,
) -> SystemDesign:
    """The best way found to run the columns and recover their heat, checked by a fresh simulation and rating.

    `model` is that of the columns, for every figure in the result. "shortcut" is there as a lesson: its optimum uses
    up its own error, as the result's `stage_by_stage()` shows.

    `time_limit` [s] bounds the run. `effort` bounds its steps, each about one simulation for every variable, and with
    a `seed` gives the same answer on any executor. With neither it runs for up to 60 s. `start` is an earlier result
    to improve. `progress` shows a bar, or is a function called with the share done and the best design's annual
    cost. Ctrl-C, or setting `stop`, returns the best so far. `executor` runs the simulations of a step and the
    network search's restarts. `checkpoint` is a file kept up to date with the best design, and continued from if it
    exists. InfeasibleError lists the limits that were broken if no design kept them all.
    """
    if not isinstance(system, System):
        raise InputError(f"optimise takes a System, not a {type(system).__name__}: make one, or use load_system")
    if not isinstance(start, SystemDesign | None):
        raise InputError(f"start must be the result of an earlier optimisation, not a {type(start).__name__}")
    if model not in MODEL_NAMES:
        raise InputError(f"model is 'stages' or 'shortcut', not {model!r}")
    settings = Settings(
        area_method=area_method,
        time_limit=time_limit,
        effort=effort,
        seed=seed,
        progress=progress,
        stop=stop or Event(),
        executor=executor,
        checkpoint=checkpoint,
    )
    saved = read_design(checkpoint, system) if checkpoint and Path(checkpoint).exists() else None
    if saved and saved[0].model != model:
        other = saved[0].model
        raise InputError(
            f"{checkpoint} holds a design by {MODEL_NAMES[other]}: name a new file, or use model={other!r}"
        )
    plant = Plant.of(system, area_method, model)
    study = Study(plant, settings)
    study.excuse(settings.elapsed() if settings.elapsed() > COMPILING else 0.0)
    study.excuse(prepare() if system.recovery == "network" else 0.0)
    strategy = Strategy(study)
    with study:
        _search(study, strategy, saved, start)
    if study.best is None:
        why = "it was stopped early" if study.interrupted else "allow more time or wider limits"
        raise InfeasibleError(f"no design was found that keeps every limit ({why}):", study.faults)
    best = _verified(plant, study.best.simulation.flowsheet, study.best.network, study.best.simulation)
    method = f"{METHOD}{' on targets' if best.network is None else ' and search'}, with {MODEL_NAMES[model]}"
    base = plant.as_it_runs() or strategy.first
    notes, seconds = (*study.notes, *plant.notes), round(study.settings.elapsed(), 2)
    if plant.variables and best.simulation.flowsheet.columns == plant.base.flowsheet.columns and not study.interrupted:
        notes += (f"In {study.work} steps nothing better was found for the columns: allow more time or effort.",)
    details = {"seed": seed, "steps": study.work, "seconds": seconds, "history": study.history}
    recovery = best.recovery.labelled(method, *notes) if isinstance(best.recovery, Design) else best.recovery
    alone = strategy.first if base is not strategy.first else None
    labels = {"method": method, "notes": notes, "details": details}
    return dataclasses.replace(best, recovery=recovery, base=base, network_alone=alone, **labels)  # type: ignore[arg-type]


def _search(
    study: Study, strategy: Strategy, saved: tuple[Flowsheet, Network | None] | None, start: SystemDesign | None
) -> None:
    plant, resumed = study.plant, None
    if saved:  # first, so that nothing worse is ever written over it
        design = _verified(plant, *saved)
        study.offer(design)
        resumed = State(plant.point(design.simulation.flowsheet), design)
    if start and (state := _adopted(plant, start)):
        study.offer(state.design)
        resumed = resumed or state
    flowsheet = plant.base.flowsheet
    train = plant.baseline.existing if plant.baseline and plant.system.recovery == "network" else None
    at = positions(plant.variables, flowsheet)
    outside = [v for v, x in zip(plant.variables, at, strict=True) if not -1e-9 <= x <= 1 + 1e-9 or v.low == v.high]
    point = plant.point(placed(outside, flowsheet, np.clip(positions(outside, flowsheet), 0, 1)))
    if train or plant.system.recovery == "targets":
        try:
            study.offer(plant.design(point.simulation, train))
        except InfeasibleError as error:
            study.faults = list(error.faults or [str(error)])
    strategy.run(point, train, resumed)


def _adopted(plant: Plant, start: SystemDesign) -> State | None:
    """An earlier design's values for the variables that this system frees, and nothing else of it."""
    flowsheet, theirs = plant.base.flowsheet, start.simulation.flowsheet

    def shape(sheet: Flowsheet) -> list[tuple[object, ...]]:
        return [(c.name, c.feeds, c.stripping, not c.pump_around, c.feed_temperature is None) for c in sheet.columns]

    if shape(flowsheet) != shape(theirs):
        raise InputError("start is a design of another flowsheet")
    if theirs.model != flowsheet.model:
        raise InputError(f"start is a design by {MODEL_NAMES[theirs.model]}: go on with model={theirs.model!r}")
    for column in theirs.columns:
        if flowsheet.model == "stages" and plant.baseline is None:
            flowsheet = flowsheet.with_column(column.name, installed_stages=column.installed_stages)
        if "keys" in plant.system.vary:
            flowsheet = Move(column.name, keys=column.keys, recoveries=column.recoveries).made(flowsheet)
        if "pump_around_stage" in plant.system.vary and column.pump_around:
            flowsheet = Move(column.name, stage=column.pump_around.stage).made(flowsheet)
    point = plant.point(placed(plant.variables, flowsheet, positions(plant.variables, theirs)))
    if plant.system.recovery == "targets":
        return settled(plant, point, None)
    network = start.network or (plant.baseline.existing if plant.baseline else None)
    return settled(plant, point, network) if network else None


def _verified(
    plant: Plant, flowsheet: Flowsheet, network: Network | None, near: Simulation | None = None
) -> SystemDesign:
    """A design from its specification alone, or InfeasibleError if it breaks a limit."""
    try:
        simulation = simulate(flowsheet)
    except InfeasibleError:  # a tower at the edge of what it can do may be out of a cold start's reach
        simulation = simulate(flowsheet, near=near)
    if faults := plant.conditions.faults(simulation):
        raise InfeasibleError("the column breaks its limits:", faults)
    return plant.design(simulation, network)


def load_design(system: System, path: str | Path, *, area_method: str = "integrated") -> SystemDesign:
    """A saved design of `system`, simulated, rated and checked afresh."""
    flowsheet, network = read_design(path, system)
    plant = Plant.of(system, area_method, flowsheet.model)
    return dataclasses.replace(_verified(plant, flowsheet, network), base=plant.as_it_runs(), notes=plant.notes)


optimize = optimise
