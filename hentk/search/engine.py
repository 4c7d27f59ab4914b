"""One problem's kernel state, with networks going in and coming out."""

import itertools
import mmap
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from hentk.errors import InputError
from hentk.network import Network, TemperatureStep, Unit
from hentk.network.rating import after_step, check_wiring, evaluate, utility_of
from hentk.network.structure import IDLE, Step, all_steps, units_on, width
from hentk.problem import Problem
from hentk.search import tables
from hentk.search.compiler import kernel
from hentk.search.kernel import anneal, layout, moves
from hentk.search.parts import Parts, assemble, cut
from hentk.search.population import ANY, Goal
from hentk.search.retrofit_basis import RetrofitBasis

REACH = 12  # streams in the window that a move optimises
NESTING = 2  # splits within splits that the search may make
APPROACH_MARGINS = (5e-6, 1e-4)  # K that the polish adds, for what its penalty and its chords leave over
TOLL_RISE, TOLL_FALL = 1.5, 1.2  # factors, while a lenient restart is over its limits and while it is within them
WIDE_MARGIN, WIDE_SHARE = 5e-3, 2e-4  # K, and share of the minimum duty, that its last try adds
ODDS = {
    moves.ADD: 28,
    moves.ADD_UTILITY: 5,
    moves.REMOVE: 14,
    moves.RESEQUENCE: 18,
    moves.REPIPE: 16,
    moves.SWAP_ENDS: 8,
    moves.SWAP_STREAMS: 3,
    moves.SHIFT_DUTY: 2,
    moves.SPLIT: 3,
    moves.CLEAR: 3,
}


def _zeros(count: int, record: np.dtype[Any]) -> Any:
    """Zeroed records in small pages. NumPy would ask for huge ones, and clearing those takes longer than a polish."""
    private = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}
    return np.frombuffer(mmap.mmap(-1, count * record.itemsize, **private), record)


class _Fields:
    """A record's fields as attributes, many times quicker to read than a `numpy.record`'s."""

    def __init__(self, record: Any) -> None:
        arrays = {name: record[name] for name in record.dtype.names if record.dtype[name].shape}
        vars(self).update(arrays, _record=record)

    def __getattr__(self, name: str) -> Any:
        return self._record[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self._record[name] = value


class Engine:
    """Anneals and polishes networks of one problem. One engine serves one thread."""

    def __init__(self, problem: Problem, area_method: str, basis: RetrofitBasis | None = None) -> None:
        self.problem, self.area_method, self.basis = problem, area_method, basis
        self._kernel = kernel()
        self._works, self._nets = _zeros(1, layout.WORK), _zeros(3, layout.NET)
        self.work: layout.Work = _Fields(self._works[0])
        self._trial, self._held, self._best = (_Fields(net) for net in self._nets)
        self._names = list(problem.kinds)
        self._reserved: list[Unit] = []
        self._steps: list[tuple[int, TemperatureStep]] = []
        tables.fill_problem(self.work, problem, area_method)
        self._duties = self.work.need[: self.work.periods, : self.work.streams].copy()
        self._widths, self._max_units = self.work.max_width.copy(), int(self.work.limit[layout.ALL_UNITS])
        if basis:
            rating = evaluate(problem, basis.existing, area_method)
            units = basis.existing.units
            areas = [rating.area(u.name) if u.installed_area is None else u.installed_area for u in units]
            tables.fill_retrofit(self.work, problem, basis, areas)

    @property
    def cost(self) -> float:
        """The kernel's own measure [$/y] of its best network: a guide, with penalties in it, never a result."""
        return float(self._best.total)

    @property
    def unit_capital(self) -> float:
        """The mean yearly cost [$/y] of a unit in the current network, without its utility."""
        work, held = self.work, self._held
        alive = np.flatnonzero(held.alive[: work.slots])
        nodes, periods = held.node[alive], int(work.periods)
        paid = held.duty[:periods, alive] * work.price[:periods, nodes].sum(axis=2)
        real: Any = slice(None)
        if work.has_rules:
            real = ~self._spared(held, alive)
            vented = work.outlet[:periods, nodes.max(axis=1)] == layout.VENTED
            paid /= np.where(vented, held.span[:periods, alive, 1 + 2 * nodes.argmax(axis=1)].clip(1e-9), 1.0)
        capital = (held.cost[alive] - work.weight[:periods] @ paid)[real]
        mean = capital[capital < work.forfeit].sum() / max(len(capital), 1)
        if self.basis:  # existing units cost nothing, so the scale is that of a change
            fixed, price, exponent = work.law[0]
            mean = fixed + price * work.installed[: work.existing].mean() ** exponent + work.change_cost.max()
        return float(max(mean, 1e-5 * work.forfeit / len(alive)))

    def _spared(self, net: layout.Net, slots: Any) -> Any:
        """Which of these units only stand for the heat that a soft stream leaves unexchanged."""
        nodes, periods = net.node[slots], int(self.work.periods)
        free = self.work.is_soft[:periods, nodes.min(axis=1)] | (net.duty[:periods, slots] == 0)
        return (nodes.max(axis=1) >= len(self._names)) & free.all(axis=0)

    def load(self, network: Network | None, seed: int = 0, *, keep_names: bool = False, goal: Goal = ANY) -> None:
        """Start from a network, or from utilities alone. Its balances are repaired and its duties optimised."""
        work, held = self.work, self._held
        network = network or (self.basis.existing if self.basis else None)
        if network:
            check_wiring(self.problem, network)
        network = network or Network([], {})
        existing = list(self.basis.existing.units) if self.basis else []
        known = {unit.name for unit in existing}
        for name in known - network.by_name.keys():
            raise InputError(f"the network to start from lacks the existing unit {name!r}")
        own = [u for u in network.units if u.name not in known and (keep_names or self._is_special(u))]
        self._reserved = existing + own
        tables.fill_reserved(work, self._reserved)
        slots = {unit.name: slot for slot, unit in enumerate(self._reserved)}
        for unit in network.units:
            slots.setdefault(unit.name, len(slots))
        work.slots = min(max(work.slots, len(slots) + 64 + work.ever_soft.sum()), layout.UNITS)
        if len(slots) + work.ever_soft.sum() > work.slots:
            raise InputError(f"the network has {len(slots):,} units; the search takes at most {layout.UNITS:,}")
        self._clear()
        work.limit[layout.ALL_UNITS] = min(self._max_units, goal.max_units or self._max_units)
        if goal.unsplit:
            work.max_width[:] = 1
        node = {name: index for index, name in enumerate(self._names)}
        for unit in network.units:
            slot = slots[unit.name]
            held.alive[slot], held.moved[slot], held.cost[slot] = 1, unit.name in network.resequenced, 0.0
            held.node[slot] = node[unit.hot], node[unit.cold]
            held.duty[: work.periods, slot] = [duty if duty > IDLE else 0.0 for duty in unit.duty]
            held.shells[slot] = unit.shells or 0
            self._load_outlets(unit, slot)
        self._steps = []
        for s, stream in enumerate(self.problem.streams):
            path = network.paths.get(stream.name, ())
            if self.basis and self.problem.restrictions.branch_limit(stream) is None:
                work.max_width[s] = max(work.max_width[s], width(path))
            tokens = list(self._tokens(s, path, network, slots, itertools.count(), 1))
            if len(tokens) > layout.TOKENS - 8:
                raise InputError(f"the path of {stream.name!r} is longer than the search takes")
            held.length[s], held.tokens[s, : len(tokens)] = len(tokens), tokens
        self._set_jumps(network)
        self._spare_soft_streams(len(slots))
        work.random = int(np.random.SeedSequence(seed).generate_state(1, np.uint64)[0] >> 1)
        work.next_slot = work.best_is_held = 0
        odds = ODDS | ({moves.SWAP_STREAMS: 0} if self.basis or self._steps else {})
        work.odds[:] = np.cumsum([odds[kind] for kind in range(layout.MOVES)]) / sum(odds.values())
        self.run(anneal.SETTLE, 1)

    def _is_special(self, unit: Unit) -> bool:
        """Whether a unit has properties that the search would not give a new one."""
        return bool(unit.u or unit.fouling or unit.installed_area or (unit.shells and not self.problem.shells))

    def _load_outlets(self, unit: Unit, slot: int) -> None:
        for p, outlet in enumerate(unit.utility_outlet or ()):
            if utility := utility_of(self.problem, unit, p):
                self._held.span[p, slot, 1 if utility.is_hot else 3] = utility.range_used(outlet)

    def _spare_soft_streams(self, first_slot: int) -> None:
        """End each soft stream with a stand-in unit for what its units leave unexchanged."""
        work, held, periods = self.work, self._held, int(self.work.periods)
        for slot, s in enumerate(np.flatnonzero(work.ever_soft), first_slot):
            row, side = held.tokens[s, : held.length[s]], work.side[s]
            left = work.need[:periods, s] - held.duty[:periods, row[row >= 0]].sum(axis=1)
            held.duty[:periods, slot] = np.where(left > IDLE, left, 0.0) * work.is_soft[:periods, s]
            held.node[slot, side], held.node[slot, 1 - side] = s, work.nodes - 1 - side
            held.alive[slot], held.moved[slot], held.cost[slot] = 1, 0, 0.0
            held.tokens[s, len(row)], held.length[s] = slot, len(row) + 1

    def _clear(self) -> None:
        """Forget the last network. A move may glance at a new unit's old span, and a restart must repeat anywhere."""
        work = self.work
        work.max_depth, work.max_width[:], work.toll = NESTING, self._widths, 0.0
        for net in (self._trial, self._held, self._best):
            net.alive[:], net.length[:], net.counts[:], net.shells[:], net.excess = 0, 0, 0, 0, 0.0
            net.span[: work.periods, : work.slots] = 0.0
            net.fraction[: work.periods, : work.streams] = net.load[: work.periods, : work.streams] = 0.0

    def _tokens(
        self, stream: int, path: Sequence[Step], network: Network, slots: dict[str, int], ids: Iterator[int], depth: int
    ) -> Iterator[int]:
        work, held = self.work, self._held
        for step in path:
            if isinstance(step, str):
                yield slots[step]
            elif isinstance(step, TemperatureStep):
                if len(self._steps) == layout.STEPS:
                    raise InputError(f"the search takes at most {layout.STEPS} temperature steps")
                yield layout.STEP - len(self._steps)
                self._steps.append((stream, step))
            else:
                work.max_depth = max(work.max_depth, depth)
                yield layout.OPEN
                for branch in step.branches:
                    if (index := next(ids)) >= layout.BRANCHES or depth > layout.DEPTH:
                        raise InputError(f"{self._names[stream]!r} is split more than the search takes")
                    duties = [network.by_name[name].duty for name in units_on(branch.path)]
                    held.fraction[: work.periods, stream, index] = branch.fraction
                    held.load[: work.periods, stream, index] = np.sum(duties, axis=0)
                    yield layout.BRANCH - index
                    yield from self._tokens(stream, branch.path, network, slots, ids, depth + 1)
                yield layout.CLOSE

    def _set_jumps(self, network: Network) -> None:
        """A temperature step is a fixed amount of heat to the kernel: the amount that it is in `network`."""
        work = self.work
        work.need[: work.periods, : work.streams] = self._duties
        for p, period in enumerate(self.problem.periods):
            places = itertools.count()
            for s in dict.fromkeys(stream for stream, _ in self._steps):
                stream, heat = period.by_name.get(self._names[s]), 0.0
                for step in all_steps(network.paths[self._names[s]]):
                    if isinstance(step, str):
                        heat += network.by_name[step].duty[p]
                    elif isinstance(step, TemperatureStep):
                        jump = after_step(stream.curve, heat, step) - heat if stream else 0.0
                        work.jump[p, next(places)] = jump
                        work.need[p, s] -= jump
                        heat += jump

    def run(self, mode: int, steps: int, warmth: float = 0.0) -> None:
        """Call the kernel in one of its modes."""
        self.work.reach = REACH if mode == anneal.ANNEAL else layout.WINDOW_STREAMS
        self._kernel(self._works, self._nets, mode, steps, warmth)

    def anneal(self, steps: int, warmth: float) -> None:
        """Try `steps` moves at the temperature `warmth` [$/y]."""
        self.run(anneal.ANNEAL, steps, warmth)

    def adjust_toll(self, scale: float) -> None:
        """Let the annealing pass its limits on counts at a toll, which rises until it is within them again.

        `scale` [$/y] is the first toll. The best network is still one within the limits, if any has been met.
        """
        work = self.work
        over = (self._held.counts[: layout.FIRST_REQUIRED] > work.limit).any()
        toll = work.toll * (TOLL_RISE if over else 1 / TOLL_FALL) or scale
        work.toll = min(max(toll, 0.02 * scale), 0.5 * work.forfeit)

    def polish(self) -> Network | None:
        """The best network so far with exact constraints, or None if it leaves a target unmet."""
        self.run(anneal.RECALL, 0)
        work, emat, min_duty = self.work, self.work.emat, self.work.min_duty
        curved = any(len(leg.cp) > 1 for period in self.problem.periods for s in period.streams for leg in s.legs)
        sweeps = 1 if work.streams <= layout.WINDOW_STREAMS else 2
        # Soft penalties find the optimum best, but may drop a unit that the approach needs. A second try starts with
        # stiff ones. The last has wide margins too, since Newton's method can stall between two corners in one unit.
        hopeless = self.cost > work.forfeit
        for first_pass, wide in ((0, False), (2, False), (2, True))[: 1 if hopeless else 3]:
            work.emat = emat + (WIDE_MARGIN if wide else APPROACH_MARGINS[curved])
            work.first_pass, work.refusals, work.min_duty = first_pass, 0, min_duty * (1 + wide * WIDE_SHARE)
            for _ in range(4 if self._steps else 1):
                if self._steps:
                    self._set_jumps(self.network())
                self.run(anneal.POLISH, sweeps, 0.0 if wide or hopeless else 0.9 * work.forfeit)
            if not work.refusals:
                break
        work.emat, work.min_duty, work.first_pass = emat, min_duty, 0
        return None if self.unmet_targets() else self.network()

    def unmet_targets(self) -> tuple[str, ...]:
        """What the best network leaves to the stand-in utilities."""
        best, slots = self._best, np.flatnonzero(self._best.alive[: self.work.slots])
        short = slots[best.node[slots].max(axis=1) >= len(self._names)]
        short = short[~self._spared(best, short)] if len(short) else short
        return tuple(
            f"at best, {self._names[best.node[slot].min()]} is {best.duty[:, slot].max():,.6g} kW short of its target"
            for slot in short
        )

    def network(self) -> Network:
        """The best network so far, whether it is feasible or not."""
        parts = cut(self.work, self._best).values()
        network = assemble(self.problem, parts, self._reserved, [step for _, step in self._steps])
        moved = [unit.name for slot, unit in enumerate(self._reserved[: self.work.existing]) if self._best.moved[slot]]
        return network.replace(resequenced=moved)

    def harvest(self, cheapest: Parts, *, by_size: bool = False) -> None:
        """Add the current network's parts to `cheapest`, where a part can be judged without the rest."""
        limits = self.problem.restrictions
        if not (self.basis or self._reserved or self._steps or limits.required or limits.max_units):
            cut(self.work, self._held, cheapest, by_size=by_size)
