"""Newton's method on a tower's equations, led from a known state to the specified one by continuation."""

import numpy as np
from scipy.linalg import lapack, lu_solve
from scipy.special import logit

from hentk.crude.eos import CRITICAL_P, CRITICAL_T, WATER_MOLAR_MASS, ZERO_CELSIUS, Array
from hentk.crude.flash import NoSolution
from hentk.crude.mesh import kernel
from hentk.crude.mesh.equations import DEGREES, START_BOIL_UP, START_STEAM, Equations, State

TOLERANCE = 1e-8  # on a step of the unknowns
ROUGH = 2e-2  # likewise, on the way to the specification
SHORTEST = 2e-3  # of the way: a continuation that needs shorter strides has met the edge of what the tower can do
ATMOSPHERE = 1.01325  # bar


class Stalled(NoSolution):
    """The specification is out of reach. `state` is the nearest that the tower came to it."""

    def __init__(self, state: State) -> None:
        super().__init__("stage by stage, it does not converge")
        self.state = state


def solve(equations: Equations, near: State | None = None) -> State:
    """The tower's solution, from that of a similar tower if there is one."""
    with np.errstate(all="ignore"):
        if near:
            return _continued(equations, _adapted(equations, near), TOLERANCE, 0.1)
        equations.easy = True
        try:
            start = _continued(equations, _cold_start(equations), ROUGH, SHORTEST)
        except Stalled as stalled:
            start = stalled.state
        equations.easy = False
        return _continued(equations, start, TOLERANCE, SHORTEST)


def _continued(equations: Equations, state: State, tolerance: float, shortest: float) -> State:
    """Solve F(u) = (1 - s) F(start) as s goes from 0 to 1, in strides as long as Newton's method can take."""
    equations.fit(state)
    offset, done, stride = equations.evaluate(state.unknowns)[0], 0.0, 1.0
    while stride >= shortest:
        aim = min(1.0, done + stride)
        if reached := _newton(equations, state, (1 - aim) * offset, tolerance if aim == 1 else ROUGH):
            if aim == 1:
                return reached
            state, done, stride = reached, aim, min(1.5 * stride, 1 - aim)
        else:
            stride /= 2.5
        equations.fit(state)
    raise Stalled(state)


def _newton(equations: Equations, state: State, offset: Array, tolerance: float) -> State | None:
    """The state at which the residuals are `offset`, or None. The Jacobian is kept while the steps shrink fast."""
    unknowns, before, factors, long_steps = state.unknowns, np.inf, None, 0
    for _ in range(40):
        residuals, jacobian, state = equations.evaluate(unknowns, slopes=factors is None)
        if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
            return None
        if before < 0.3:  # near enough to equilibrium for the equation of state to have both its phases
            equations.fit(state)
            residuals, _, state = equations.evaluate(unknowns)
        factors = factors or lapack.dgetrf(jacobian)[:2]  # lu_factor would warn where a tower is at its edge
        step = lu_solve(factors, offset - residuals, check_finite=False)
        size = float(np.abs(step).max())
        if size < tolerance and before < 0.3:
            return state
        long_steps += size > 1
        if not size < 1e3 or long_steps > 7 or (size > 1 and size > 2 * before):
            return None
        if size > 0.05 or size > 0.5 * before:
            factors = None
        unknowns, before = unknowns + step / max(1.0, size), size
    return None


def _adapted(equations: Equations, near: State) -> State:
    """Another tower's state, stretched over this one's stages."""
    stages, size = equations.layout.matching(near.layout), near.layout.size
    unknowns = np.concatenate([near.unknowns[stages], near.unknowns[size + stages], near.unknowns[2 * size :]])
    return State(equations.layout, unknowns, *(part[stages] for part in near[2:]))  # type: ignore[index]


def _sharp_products(equations: Equations) -> list[Array]:
    """Each column's bottom product, and last the top product, if every cut were perfect."""
    layout, left, products = equations.layout, np.zeros(equations.feed.shape[1]), []
    for column, stage, volume in zip(layout.columns, layout.feeds, equations.volumes, strict=True):
        left = left + equations.feed[stage]
        amounts = left * (equations.crude.molar_volumes if volume else 1.0)
        wanted, unit = (volume, "m³/h") if volume else (column.bottom_flow or 0.0, "kmol/h")
        if wanted >= amounts.sum() * (1 - 1e-6):
            raise NoSolution(f"{wanted:.1f} {unit} of {column.bottom} is asked for, from {amounts.sum():.1f} {unit}")
        heavier = amounts.sum() - amounts.cumsum()
        products.append(left * np.clip((wanted - heavier) / np.maximum(amounts, 1e-300), 0, 1))
        left = left - products[-1]
    return [*products, left]


def _cold_start(equations: Equations) -> State:
    """Constant molar flows in each section, at the temperatures that put every stage at its bubble point.

    K comes from a straight line in 1/T through each component's boiling point and critical point.
    """
    layout, crude, unknowns = equations.layout, equations.crude, np.zeros(equations.size)
    u, products, points = equations.parts(unknowns), _sharp_products(equations), crude.boiling_points + ZERO_CELSIUS
    flows = [product.sum() for product in products]
    ends = [points[np.searchsorted(each.cumsum(), 0.3 * each.sum())] for each in products]
    liquid, vapour, t = np.ones((3, layout.size))
    steam, rising, reflux = float(equations.feed_water.sum()), 0.0, 0.0
    for index, column in enumerate(layout.columns):
        upper, lower, bottom = layout.rectifying[index], layout.stripping[index], flows[index]
        fed = equations.feed[layout.feeds[index]].sum()
        stripped = bottom * {"steam": 0.2, "reboiler": column.boil_up_ratio or START_BOIL_UP}.get(column.stripping, 0)
        own = 0.0
        if column.stripping == "steam":
            volume = float(products[index] @ crude.molar_volumes)
            own = column.steam or (column.steam_ratio or START_STEAM) * volume / WATER_MOLAR_MASS
            u.steam[index] = np.log(own)
        liquid[lower], vapour[lower], t[lower] = bottom + stripped, stripped + own, ends[index]
        liquid[lower[-1:]] = bottom
        steam, rising = steam + own, rising + fed - bottom
        drawn = bottom + stripped if index or not lower else 0.0
        if index:
            u.odds[index] = np.log(drawn / reflux)
        reflux, falling = 0.5 * rising, drawn + (reflux if index else 0.3 * rising * bool(lower))
        liquid[upper], vapour[upper] = falling, falling + rising + steam
        vapour[upper[0]] = reflux + rising + steam
        t[upper] = np.linspace(ends[index + 1], ends[index], len(upper) + 1)[1:]
        if lower and not index:
            vapour[lower[0]] = falling + rising + steam
    if layout.has_condenser:
        liquid[0], vapour[0], t[0] = (1.0, 1.0, ends[-1] - 30) if layout.total else (reflux, rising + steam, ends[-1])
        u.odds[0] = logit(rising / (rising + reflux)) * layout.total
    u.ratio[:] = np.log(vapour / liquid)
    critical_t, critical_p = crude.table[CRITICAL_T], crude.table[CRITICAL_P]
    slope = np.log(critical_p / ATMOSPHERE) / (1 / points - 1 / critical_t)
    t *= 1 + np.log(layout.pressure / ATMOSPHERE) / 14
    equations.table[kernel.SLOPE] = slope
    for _ in range(60):
        equations.table[kernel.LOG_K] = slope * (1 / points - 1 / t[:, None])
        equations.table[kernel.LOG_K] -= np.log(layout.pressure / ATMOSPHERE)[:, None]
        equations.fit_water(t)
        u.t[:] = t / DEGREES
        residuals, jacobian, state = equations.evaluate(unknowns.copy(), slopes=True)
        size = layout.size
        if (worst := np.abs(residuals[:size]).max()) < 1e-2:
            break
        step = np.linalg.solve(jacobian[:size, :size] + 0.05 * worst * np.eye(size), -residuals[:size])
        t = t + DEGREES * np.clip(step, -1, 1)
    return state
