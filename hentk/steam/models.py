"""The layout models, in GEKKO or for large sites HiGHS: an LP for the sensible region, and a MILP for both.

Both fix each condensate heater's outlet at its limiting temperature, which loses nothing (Savelski and
Bagajewicz, 2000, as the source cites them) and makes the energy balances linear. Condensate then only ever runs
to a heater with a colder outlet, so no other pipes are offered.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from hentk.errors import InfeasibleError, InputError
from hentk.problem import checks
from hentk.problem.curve import Array
from hentk.steam.layout import Layout
from hentk.steam.minimum_flow import limiting_curve, minimum_flows
from hentk.steam.piping import RETURN, Heater, Pipe, condensate_header, steam_header
from hentk.steam.properties import Steam
from hentk.steam.users import CLOSE, System, Users, system

MAX_SECTIONS = 200
APOPT_LP, APOPT_MILP = 25, 8  # sections, times levels for the MILP: beyond these HiGHS is the default
NODES, GAP = 2000, 1e-5  # branch and bound ends at either
TRACE = 1e-9  # share of the whole: less is the solver's rounding


class Superstructure:
    """Every pipe that could help, with its balances. Duties are shares of a section, flows of the parallel flow.

    `steam[i][k]` is the share of section i that level k heats, a number or a variable; condensate does the rest.
    """

    def __init__(self, system: System, model: Any) -> None:
        self.system, self.model = system, model
        self.scale = system.duty / system.levels[0].latent_heat  # kg/s
        self.steam: Sequence[Sequence[Any]] = []
        self.pipes: dict[tuple[str | int, int], Any] = {}  # from a header's name or a section, to a section

    def level_flow(self, level: int) -> Any:
        """Steam of one level: the sum over its heaters of Q / λ."""
        per_kw = 1 / (self.system.levels[level].latent_heat * self.scale)
        pairs = zip(self.steam, self.system.sections, strict=True)
        return self.model.total(shares[level] * (section.duty * per_kw) for shares, section in pairs)

    def add_condensate(self, served: Iterable[int]) -> None:
        """Pipes, energy balances, inlet limits and mass balances for the sections that condensate may serve."""
        model, sections = self.model, self.system.sections
        headers = {condensate_header(k): level.temperature for k, level in enumerate(self.system.levels)}
        outlets = {i: sections[i].t_out for i in served}
        sources: dict[Any, float] = {**headers, **outlets}  # type: ignore[dict-item]
        inflows, outflows = {}, defaultdict(list)
        for i, t_out in outlets.items():
            feeds = {source: model.Var(0, lb=0) for source, t in sources.items() if t > t_out + CLOSE}
            for source, flow in feeds.items():
                self.pipes[source, i] = flow
                outflows[source].append(flow)
            inflows[i] = model.total(feeds.values())
            per_kelvin = self.scale * self.system.water_cp / sections[i].duty
            # Energy: Q_condensate = Cp Σ F (T_source - T_out).
            heat = model.total(flow * (per_kelvin * (sources[source] - t_out)) for source, flow in feeds.items())
            model.equal(heat, 1 - model.total(self.steam[i]))
            # No more water than the limiting line carries, or the inlet would be too cold. Written as
            # F Cp (T_in - T_out) ≤ Q it needs no division, and a user at one temperature simply has no such limit.
            if (span := sections[i].t_in - t_out) > CLOSE:
                model.at_least(1, inflows[i] * (per_kelvin * span))
        # Mass: what a heater or header passes on is at most what it receives. The rest returns to the boiler.
        for i, inflow in inflows.items():
            if outflows[i]:
                model.at_least(inflow, model.total(outflows[i]))
        for k, header in enumerate(headers):
            if outflows[header]:
                model.at_least(self.level_flow(k), model.total(outflows[header]))

    def solve(self) -> tuple[Any, str]:
        """The solution, and the solver that found it."""
        from hentk.models.linear import solve_linear

        return solve_linear(self.model, nodes=NODES, gap=GAP)

    def layout(self, solution: Any, method: str) -> Layout:
        """The heaters and pipes of a solution. Making the Layout checks them."""
        flows = {key: solution[flow] * self.scale for key, flow in self.pipes.items() if solution[flow] > TRACE}
        fed = {sink for _, sink in flows}
        parts: list[tuple[str, str | int, float]] = []  # user, a steam main or the section on condensate, duty
        for i, (user, _, _, duty) in enumerate(self.system.sections):
            values = [share if isinstance(share, float) else solution[share] for share in self.steam[i]]
            shares = {k: share for k, share in enumerate(values) if share > 100 * TRACE}
            if i in fed and (rest := 1 - sum(shares.values())) > 100 * TRACE:
                parts.append((user, i, duty * rest))
            for k, share in reversed(shares.items()):
                same = parts.pop()[2] if parts and parts[-1][:2] == (user, steam_header(k)) else 0.0
                parts.append((user, steam_header(k), same + duty * share))
        heaters = [Heater(f"E{number}", user, duty) for number, (user, _, duty) in enumerate(parts, 1)]
        names = {part[1]: heater.name for part, heater in zip(parts, heaters, strict=True)}
        pipes = []
        for k, level in enumerate(self.system.levels):
            for part, (name, _, duty) in zip(parts, heaters, strict=True):
                if part[1] == steam_header(k):
                    flow = duty / level.latent_heat
                    pipes += [Pipe(steam_header(k), name, flow), Pipe(name, condensate_header(k), flow)]
        pipes += [Pipe(names.get(a, str(a)), names[b], flow) for (a, b), flow in flows.items() if b in names]
        left: dict[str, float] = defaultdict(float)
        for source, sink, flow in pipes:
            left[source] -= flow
            left[sink] += flow
        pipes += [Pipe(node, RETURN, flow) for node, flow in left.items() if flow > 10 * TRACE * self.scale]
        return Layout(self.system, tuple(heaters), tuple(pipes), method)


def _solved(work: Callable[[Superstructure], Layout], system: System, solver: str | None, *, small: bool) -> Layout:
    from hentk.models.linear import on_solver

    if len(system.sections) > MAX_SECTIONS:
        raise InputError(
            f"a layout takes {MAX_SECTIONS} users (or straight sections of them) at most, not "
            f"{len(system.sections):,}; steam_target takes any number"
        )
    return on_solver(lambda model: work(Superstructure(system, model)), solver, small=small)


def sensible_layout(system: System, steam_duties: Array, solver: str | None) -> Layout:
    """The LP: given each section's latent heat [kW] by level, minimise the water sent through the other heaters."""
    shares = steam_duties / [[section.duty] for section in system.sections]
    served = np.flatnonzero(shares.sum(axis=1) < 1 - 100 * TRACE).tolist()
    return _solved(lambda network: _least_water(network, shares, served), system, solver, small=len(served) <= APOPT_LP)


def _least_water(network: Superstructure, shares: Array, served: list[int]) -> Layout:
    network.steam = shares.tolist()
    if not served:
        return network.layout(None, "graphical target")
    network.add_condensate(served)
    network.model.Minimize(network.model.total(network.pipes.values()))
    solution, credit = network.solve()
    if not solution:
        raise InfeasibleError("the solver found no way to pipe the condensate at this steam flow")
    return network.layout(solution, f"graphical target and LP ({credit})")


def _limit_splits(network: Superstructure, splits: int) -> list[Any]:
    """A binary for each medium of each user; all the users together have at most `splits` more than one each."""
    model, system = network.model, network.system
    switches = []
    for user in system.users:
        rows = [shares for shares, s in zip(network.steam, system.sections, strict=True) if s.user == user.name]
        for medium in ([1 - model.total(shares) for shares in rows], *zip(*rows, strict=True)):
            if shares := [share for share in medium if not isinstance(share, float)]:
                switches.append(model.Var(1, lb=0, ub=1, integer=True))
                for share in shares:
                    model.at_least(switches[-1], share)
    model.at_least(len(system.users) + splits, model.total(switches))
    return switches


def optimise_layout(
    users: Users,
    steam: Steam | Iterable[Steam],
    *,
    splits: int | None = None,
    dt_min: float | None = None,
    return_temperature: float | None = None,
    solver: str | None = None,
) -> Layout:
    """Find the minimum steam and its layout at once, with at most `splits` users on both steam and condensate.

    With `splits=None` any user may be split, and the flow is the graphical target. With several levels, each
    medium that a user has beyond its first counts as a split. `solver` is "apopt" (GEKKO) or "highs"; by default
    APOPT takes up to eight users, since its branch and bound is slow beyond. The other arguments are `steam_target`'s.

    >>> from hentk.steam import case_study
    >>> optimise_layout(*case_study(), splits=0)
    <Layout by MILP (APOPT): 10.13 kg/s, 7 heaters, 0 split user(s), return at 192.4 °C>
    """
    splits = None if splits is None else checks.count(splits, "splits")
    found = system(users, steam, dt_min, return_temperature)
    minimum_flows(found, limiting_curve(found.sections))  # says why if even free splits fail; the model is not told
    size = len(found.sections)
    small = size <= APOPT_LP if splits is None else size * len(found.levels) <= APOPT_MILP
    return _solved(lambda network: _least_steam(network, splits), found, solver, small=small)


def _least_steam(network: Superstructure, splits: int | None) -> Layout:
    model, system, levels = network.model, network.system, network.system.levels
    network.steam = [
        [model.Var(0, lb=0, ub=1) if level.temperature >= section.t_in - CLOSE else 0.0 for level in levels]
        for section in system.sections
    ]
    network.add_condensate(range(len(system.sections)))
    flows = [network.level_flow(k) for k in range(len(levels))]
    for level, flow in zip(levels, flows, strict=True):
        if level.limit is not None:
            model.at_least(level.limit / network.scale, flow)
    if (coldest := system.least_return) is not None:
        heats = (float(system.heat_down_to(level, coldest)) * network.scale / system.duty for level in levels)
        model.at_least(model.total(flow * heat for flow, heat in zip(flows, heats, strict=True)), 1)
    switches = [] if splits is None else _limit_splits(network, splits)
    top_price = max(level.price for level in levels)
    model.Minimize(model.total(flow * (level.price / top_price) for level, flow in zip(levels, flows, strict=True)))
    solution, credit = network.solve()
    if not solution:
        raise InfeasibleError(f"the solver found no layout with {splits} split(s) within the steam's limits")
    if any(abs(solution[switch] - round(solution[switch])) > TRACE for switch in switches):
        for switch in switches:  # a binary that is nearly 0 lets a trickle through, which would be one more split
            model.equal(switch, round(solution[switch]))
        solution = network.solve()[0] or solution
    return network.layout(solution, f"{'MILP' if switches else 'LP'} ({credit})")
