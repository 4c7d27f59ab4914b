"""Mend a design for better data, such as real Cp curves (thesis, section 4.4.2.3)."""

from hentk.errors import InfeasibleError, InputError
from hentk.models.solver import Expression
from hentk.models.stagewise import Stagewise, annual_cost, typical_cost
from hentk.models.subproblem import Subproblem
from hentk.models.superstructure import END, all_matches, check_terms, places
from hentk.multiperiod.adaptation import TIE_BREAK
from hentk.network import Design
from hentk.problem import Problem
from hentk.runs.settings import Settings

MOVED = 1e-3  # share of an exchanger's largest duty, from which a change is reported


def mend(design: Design, problem: Problem) -> Design:
    """A stage-wise `design` made to work on `problem`, which has the same streams and periods with other data.

    The exchangers' duties q [kW] move as little as the balances and the minimum approach allow, by minimising
    Σ (q - q_old)² / max_p q_old. Heaters and coolers take up the rest, and every unit is sized again. A stream that
    still misses its target is given a heater or cooler. Branches mix at one temperature. The notes say what changed.
    Where no approach is broken, `hentk.rerating.rerate` does much the same for any network, with no solver.

    >>> from hentk import Network, Problem, Stream, Unit, rate
    >>> hot, cold = Stream("H", 150, 50, cp=2), Stream("C", 30, 130, cp=2)
    >>> design = rate(Problem([hot, cold], emat=10), Network([Unit("E1", "H", "C", 200)], {"H": ["E1"], "C": ["E1"]}))
    >>> mended = mend(design, Problem([hot, cold.replace(cp=2.5)], emat=10))
    >>> [(unit.name, round(unit.duty[0])) for unit in mended.network.units]
    [('E1', 200), ('HU1', 50)]
    """
    if not isinstance(design, Design) or not isinstance(problem, Problem):
        raise InputError("mend takes a Design, and then the Problem that it must work on")
    before, after = ([period.name for period in each.periods] for each in (design.problem, problem))
    if len(before) != len(after) or (len(before) > 1 and before != after):
        raise InputError(f"the design is for the periods {', '.join(before)}, but the problem has {', '.join(after)}")
    check_terms(problem)
    names = {match: name for name, match in places(problem, design.network).items()}
    old = {match: design.network.unit(name).duty for match, name in names.items()}
    largest = {m: max(q) for m, q in old.items() if problem.unit_kind(m.hot, m.cold) == "process" and max(q) > 0}

    scale = max(largest.values(), default=1.0)

    def change(model: Stagewise) -> Expression:
        moves = ((q - old[m][p]) ** 2 / largest[m] for (m, p), q in model.duty.items() if m in largest)
        # With no price at all on the areas they are undetermined, and the solver does not settle.
        return model.total(moves) / scale + TIE_BREAK * annual_cost(model) / typical_cost(problem)

    settings = Settings(area_method=design.area_method, progress=False)
    subproblem = Subproblem(problem, settings, change, scale=1.0, names=names)
    ends = {match: (0.0,) * len(after) for match in all_matches(problem, 1) if match.stage == END}
    outcome = subproblem.solve(old)
    if outcome and not outcome.design:
        outcome = subproblem.solve({m: q for m, q in ends.items() if set(m[:2]) & set(outcome.short)} | old)
    if outcome is None or not outcome.design:
        outcome = subproblem.solve(ends | old)
    if outcome is None or not outcome.design:
        faults = [f"{name} cannot be brought to its target" for name in outcome.short] if outcome else []
        raise InfeasibleError("no new duties, areas, heaters or coolers were found that mend the network", faults)
    new, notes = outcome.design.network.by_name, [f"Designed for {design.problem.name!r}, mended for {problem.name!r}."]
    moves = {
        m: max((a - b for a, b in zip(outcome.duties[m], old[m], strict=True)), key=abs)
        for m in largest
        if m in outcome.duties
    }
    changes = {
        "Duties changed": [f"{names[m]} by {by:+,.0f} kW" for m, by in moves.items() if abs(by) > MOVED * largest[m]],
        "Units added": [f"{name} ({u.hot} to {u.cold})" for name, u in new.items() if name not in names.values()],
        "Units no longer needed": [name for name in names.values() if name not in new],
    }
    notes += [f"{what}: {', '.join(which)}." for what, which in changes.items() if which]
    return outcome.design.labelled("mended", *notes)
