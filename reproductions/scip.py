"""SCIP, a global solver, on the stage-wise model of Yee and Grossmann (1990), with its networks rated afresh."""

from itertools import product
from typing import Any

import hentk
from hentk import Design, HentkError, Problem, Restrictions
from reproductions.openpinch import rebuild

STAGES = 3
ABOVE = 1e-4  # K kept above the approach, so that SCIP's tolerance does not fail the rating


def solve(problem: Problem, time_limit: float) -> tuple[Design | None, dict[str, Any]]:
    """SCIP's cheapest network that passes the rating under `lmtd`, and its run's `seconds`, `bound` and `note`.

    The bound holds for this superstructure and Chen's mean alone. `details["history"]` holds [seconds, cost].
    """
    plain = len(problem.periods) == 1 and all(stream.cp and stream.curve.is_linear for stream in problem.streams)
    if (
        not plain
        or problem.restrictions != Restrictions()
        or sorted(u.kind for u in problem.utilities) != ["cold", "hot"]
    ):
        return None, {"note": "not run: the model takes one period, constant CP, two utilities and no restrictions"}
    model, duties = _model(problem)
    model.setParam("limits/time", time_limit)
    model.setParam("limits/gap", 1e-4)
    model.optimize()
    best, history, refused = None, [], 0
    for solution in sorted(model.getSols(), key=model.getSolTime):
        records = [
            {"hot": i, "cold": j, "stage": k, "duty": solution[q], "hot_fraction": None, "cold_fraction": None}
            for (i, j, k), q in duties.items()
        ]
        try:
            design = hentk.rate(problem, rebuild(problem, records), area_method="lmtd")
        except HentkError:
            refused += 1
            continue
        if best is None or design.tac < best.tac * (1 - 1e-5):
            best = design
            history.append([round(model.getSolTime(solution), 2), round(design.tac, 1)])
    notes = ["stopped at the limit" if model.getStatus() == "timelimit" else "proved for its superstructure"]
    notes += [f"{refused} network(s) failed the rating"] * bool(refused)
    run = {"seconds": round(model.getSolvingTime(), 2), "bound": round(max(model.getDualbound(), 0.0), 1)}
    return best and best.labelled(f"SCIP {model.version()}", history=history), run | {"note": "; ".join(notes)}


def _model(problem: Problem) -> tuple[Any, dict[tuple[str, str, int], Any]]:
    """Isothermal mixing, utilities at the ends and Chen's mean. Location 0 is the hot end."""
    from pyscipopt import Model, quicksum

    model, duties, costs, emat = Model(), {}, [], problem.emat + ABOVE
    model.hideOutput()
    t = {}
    for s in problem.streams:
        low, high = sorted((s.t_supply, s.t_target))
        for k in range(STAGES + 1):
            inlet = k == (0 if s.is_hot else STAGES)
            t[s.name, k] = model.addVar(lb=s.t_supply if inlet else low, ub=s.t_supply if inlet else high)

    def unit(hot: Any, cold: Any, stage: int, most: float, differences: list[Any]) -> Any:
        widest, gamma = hot.t_supply - cold.t_supply, max(cold.t_target - hot.t_target + emat, 0.0)
        if widest <= emat:
            return 0.0
        q, z = model.addVar(ub=most), model.addVar(vtype="B")
        model.addCons(q <= most * z)
        a, b, mean = (model.addVar(lb=emat, ub=widest) for _ in range(3))
        for dt, difference in zip((a, b), differences, strict=True):
            model.addCons(dt <= difference + gamma * (1 - z))
        law, u = problem.cost_law(hot.name, cold.name), problem.overall_coefficient(hot.name, cold.name)
        area, charge = model.addVar(ub=most / (u * emat)), model.addVar()
        model.addCons(mean <= (a * b * (a + b) / 2) ** (1 / 3))
        model.addCons(u * area * mean >= q)
        model.addCons(charge >= law.area * (area if law.exponent == 1 else area**law.exponent))
        costs.append(law.annual_factor * (law.fixed * z + charge) + problem.price(hot.name, cold.name) * q)
        duties[hot.name, cold.name, stage] = q
        return q

    for i, j, k in product(problem.hot_streams, problem.cold_streams, range(STAGES)):
        unit(i, j, k, min(i.duty, j.duty), [t[i.name, at] - t[j.name, at] for at in (k, k + 1)])
    water, steam = sorted(problem.utilities, key=lambda utility: utility.is_hot)
    for s in problem.streams:
        for k in range(STAGES):
            passed = quicksum(q for key, q in duties.items() if s.name in key[:2] and key[2] == k)
            model.addCons(s.cp * (t[s.name, k] - t[s.name, k + 1]) == passed)
        if s.is_hot:
            last = t[s.name, STAGES]
            cooler = unit(s, water, STAGES, s.duty, [last - water.t_target, s.t_target - water.t_supply])
            model.addCons(s.cp * (last - s.t_target) == cooler)
        else:
            last = t[s.name, 0]
            heater = unit(steam, s, STAGES, s.duty, [steam.t_target - last, steam.t_supply - s.t_target])
            model.addCons(s.cp * (s.t_target - last) == heater)
    model.setObjective(quicksum(costs))
    return model, duties
