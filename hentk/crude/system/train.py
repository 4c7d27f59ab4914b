"""An existing preheat train, on the streams of the model that is being optimised."""

from contextlib import suppress

from hentk.crude.results import Simulation
from hentk.crude.simulation import simulate
from hentk.crude.system.result import problem_of
from hentk.crude.system.specification import System
from hentk.errors import InfeasibleError, InputError
from hentk.network.rating import evaluate
from hentk.retrofit import reconcile
from hentk.retrofit.baseline import Baseline


def existing_train(system: System, base: Simulation, area_method: str) -> tuple[Baseline, list[str]]:
    """The train as it runs on the streams of `base`, and a note if it had to be rebalanced to them.

    The plant runs today, so a unit that the other model's streams would find too small is taken to be large enough.
    """
    system = system.replace(constant_cp=False)
    problem, train = problem_of(system, base), (base.model == "stages" and system.stage_train) or system.train
    assert train
    try:
        return Baseline.of(problem, train, area_method), []
    except InputError as misfit:
        stated = None
        with suppress(InputError, InfeasibleError):
            other = simulate(system.flowsheet, model="shortcut" if base.model == "stages" else "stages")
            stated = Baseline.of(problem_of(system, other), train, area_method)
        if stated is None:
            raise misfit from None
    try:
        running = reconcile(problem, stated.existing, tolerance=1.0, area_method=area_method).network
    except InputError as error:
        advice = (
            f"Describe it on the streams of simulate(flowsheet, model={base.model!r}), or use model={other.model!r}"
        )
        raise InputError(
            f"the train fits the other column model's streams, but not this one's. {advice}: {error}"
        ) from None
    rating = evaluate(problem.replace(emat=0.0), running, area_method)
    units = [u.replace(installed_area=max(u.installed_area or 0.0, rating.area(u.name))) for u in running.units]
    added = sum(unit.installed_area or 0.0 for unit in units) - sum(u.installed_area or 0.0 for u in running.units)
    note = (
        "The train was described on the other column model's streams. Its duties were rebalanced to this model's, "
        f"and it is credited with the {added:,.0f} m² more that it then needs."
    )
    return Baseline.of(problem, running.replace(units=units), area_method), [note]
