"""A design's use of energy, set against the targets."""

from typing import TYPE_CHECKING

from hentk.targeting.cascade import targets

if TYPE_CHECKING:
    from hentk.network import Design

STEPS = 100  # in a kelvin
SAME_USE = 1e-6  # share of the heat exchanged
USUAL_APPROACH = 10.0  # K: nobody expects the recovery of a closer one, whatever `emat` allows
MISSED_RECOVERY = 0.25  # share of the target
EXTRA_HEATING, NOTICEABLE = 0.5, 0.1  # shares of the heating target, and of the recovery target
COSTLY = 0.25  # share of the TAC that the extra heating costs


def equivalent_dt_min(design: "Design") -> float | None:
    """The widest ΔTmin [K], to 0.01 K, at which the targets need no more utility than `design` uses.

    This is the heat recovery approach (HRAT) of the design. It is usually well above `emat`, which only bounds the
    closest unit. It is None where no ΔTmin corresponds, as for a design that recovers no heat.

    >>> from hentk import Network, Problem, Stream, Unit, rate
    >>> problem = Problem([Stream("H", 150, 50, cp=2), Stream("C", 50, 150, cp=2)], emat=1)
    >>> units = [Unit("E1", "H", "C", 150), Unit("HU1", "HU", "C", 50), Unit("CU1", "H", "CU", 50)]
    >>> equivalent_dt_min(rate(problem, Network(units, {"H": ["E1", "CU1"], "C": ["E1", "HU1"]})))
    25.0
    """
    problem, used = design.problem, design.hot_utility + design.cold_utility
    allowed = used + SAME_USE * (used + design.heat_recovery)

    def suffices(steps: int) -> bool:
        found = targets(problem, steps / STEPS)
        return found.hot_utility + found.cold_utility <= allowed

    ends = [t for period in problem.periods for s in period.streams for t in (s.t_supply, s.t_target)]
    low, high = 0, int(2 * STEPS * (max(ends) - min(ends) + 1))
    if not suffices(low) or suffices(high):
        return None
    while high - low > 1:
        low, high = (middle, high) if suffices(middle := (low + high) // 2) else (low, middle)
    return low / STEPS


def energy_warnings(design: "Design") -> list[str]:
    """A warning if the design uses far more energy than the target."""
    found = targets(design.problem, max(design.problem.emat, USUAL_APPROACH))
    uses = [("heating", design.hot_utility, found.hot_utility), ("cooling", design.cold_utility, found.cold_utility)]
    what, used, target = max(uses, key=lambda each: round(each[1] - each[2], 3))
    missed, recovery = used - target, found.heat_recovery
    wasteful = what == "heating" and missed > max(EXTRA_HEATING * target, NOTICEABLE * recovery)
    if wasteful:  # beside a target near zero any heating looks large, so it must also weigh in the cost
        bill = sum(cost for name, cost in design.utility_costs.items() if design.problem.kinds[name] == "hot")
        wasteful = bill * missed / used > COSTLY * design.tac
    if not recovery or not (wasteful or missed > MISSED_RECOVERY * recovery):
        return []
    approach = equivalent_dt_min(design)
    alike = f", and as much as the target at {approach:.0f} K" if approach else ""
    return [
        f"The network uses {used:,.0f} kW of {what}, far above the target of {target:,.0f} kW at a ΔTmin of "
        f"{found.dt_min:g} K{alike}. That is right only if equipment is expensive beside energy or the "
        "restrictions force it: check the prices and the cost law, and search for longer."
    ]
