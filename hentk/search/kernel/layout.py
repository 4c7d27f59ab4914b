"""The records that the kernel works on.

A stream's path is a row of tokens: a unit's slot (0 or more), or one of the marks below. A split reads
OPEN, BRANCH - i, ..., BRANCH - j, ..., CLOSE, where i and j index the stream's fractions. Nodes are the streams
and then the utilities. Records have fixed sizes so that one compilation serves every problem and a record
passes as one pointer; pages that a small problem never touches cost no memory.
"""

from typing import Any, TypeAlias

import numpy as np

from hentk.search.kernel.linking import compiled

STREAMS = 504
NODES = STREAMS + 72
PERIODS = 64
UNITS = 2600
TOKENS = 264  # on one stream
BRANCHES = 56  # on one stream
DEPTH = 8  # of splits within splits
KNOTS = 600_000  # on all the curves together
REQUIRED = 250  # matches
STEPS = 32  # temperature steps, such as a desalter
WINDOW_STREAMS = 72
WINDOW_UNITS = 328
VARIABLES = 104  # free in one period of one window; any more are held where they are

OPEN, CLOSE, BRANCH, STEP = -1, -2, -10, -1000
HOT, COLD = 0, 1
INTEGRATED, LMTD, CHEN = 0, 1, 2
FORBIDDEN = -1  # in `pair`; a required pair holds its place in `counts`
ALL_UNITS, NEW_UNITS, NEW_UTILITY_UNITS, REPIPES, RESEQUENCES, NEW_SPLITS, FIRST_REQUIRED = range(7)
COUNTS = FIRST_REQUIRED + REQUIRED
MOVES = 10
FIXED, FREE, VENTED = 0, 1, 2  # a utility's outlet
# In `room`. OVERSHOOT and BRANCH_SHARE each have a place for the hot side and then one for the cold.
OVERSHOOT, MIN_DUTY, CORRECTION, BRANCH_SHARE, SUPPLY, RULES = 0, 2, 3, 4, 6, 7
FAR = 1e6  # K: the gap of a constraint that does not apply

Work: TypeAlias = Any  # one record of WORK: the problem, and the state of a run
Net: TypeAlias = Any  # one record of NET: a network
Vector: TypeAlias = Any  # an array, or a view of a field


def _record(integers: dict[str, Any], reals: dict[str, Any]) -> np.dtype[Any]:
    fields = [(name, kind, shape) for kind, group in (("i8", integers), ("f8", reals)) for name, shape in group.items()]
    return np.dtype(sorted(fields, key=lambda field: np.prod(field[2])), align=True)


NET = _record(
    integers={
        "length": STREAMS,  # of each stream's row of tokens
        "tokens": (STREAMS, TOKENS),  # each stream's path, from supply to target
        "alive": UNITS,  # whether a slot holds a unit
        "moved": UNITS,  # whether an existing unit has been resequenced
        "shells": UNITS,  # in series, as last chosen for a new unit; 0 before the first choice
        "node": (UNITS, 2),  # a unit's hot node and cold node
        "counts": COUNTS,  # of units and changes, by ALL_UNITS and the rest, and then of each required match
    },
    reals={
        "total": (),  # $/y, penalties included
        "excess": (),  # $/y: the penalty for buying more of the utilities than their limits
        "cost": UNITS,  # $/y of each unit, with its utility and its penalties
        "duty": (PERIODS, UNITS),  # kW; 0 where the unit is idle
        # kW along each whole stream's curve: hot in, hot out, cold in, cold out. A free or vented utility runs from 0
        # to the share of its range that it uses.
        "span": (PERIODS, UNITS, 4),
        "fraction": (PERIODS, STREAMS, BRANCHES),  # of the flow into a split that takes this branch
        "load": (PERIODS, STREAMS, BRANCHES),  # kW: the branch's duty when its fraction was last set
    },
)

WORK = _record(
    integers={
        # The problem. The last two nodes are stand-in utilities that mark an unmet target, which is free if it is soft.
        **dict.fromkeys(("streams", "nodes", "periods", "required"), ()),  # how many of each
        "method": (),  # of finding areas: INTEGRATED, LMTD or CHEN
        "slots": (),  # that units may take
        "reserved": (),  # the first slots, whose units have properties of their own and are never reused
        "existing": (),  # the first of those, whose units stand in the plant already
        "is_retrofit": (),  # whether changes are counted and costed
        "has_rules": (),  # whether anything in `rules` or `shells` applies; if not, that code is never entered
        "has_limits": (),  # whether a utility is limited
        "has_match_costs": (),
        "designs_shells": (),  # whether new units are built of 1-2 shells
        "max_depth": (),  # of splits within splits
        "max_splits": (),  # two-way splitters on one stream
        "side": NODES,  # HOT or COLD
        "is_latent": NODES,  # whether it exchanges some heat at one temperature
        "is_soft": (PERIODS, STREAMS),
        "ever_soft": STREAMS,
        "outlet": (PERIODS, NODES),  # FIXED, FREE or VENTED
        "max_width": STREAMS,  # branches side by side
        "old_splits": STREAMS,  # two-way splitters that the plant has already
        "pair": (NODES, NODES),  # by hot and cold node: 0, FORBIDDEN, or a required match's place in `counts`
        "limit": FIRST_REQUIRED,  # on each of `counts`
        "first_knot": (2, PERIODS, STREAMS),  # of a curve in `knot`: coarse for the search, fine for the polish
        "last_knot": (2, PERIODS, STREAMS),
        "home": (UNITS, 2),  # an existing unit's nodes before any change; -1 for a new unit
        "shells": UNITS,  # 1-2 shells in series that a reserved unit states; 0 for counter-current flow
        # The run.
        "random": (),  # the generator's state
        "fine": (),  # whether the fine curves are in use
        "first_pass": (),  # of the penalties' stiffening; a later one keeps close to where a polish begins
        "refusals": (),  # windows that a polish has left as they were, since it would have broken them
        "keeps_min_duty": (),  # whether that rule is in force in this pass
        "holds_shells": (),  # whether the numbers of shells stay as they are in this pass
        "reach": (),  # streams that a window grows to
        "next_slot": (),  # where the hunt for a free slot goes on from
        "focus": (),  # the period whose temperatures guide this move
        "best_is_held": (),  # whether the held network is the best, and has yet to be copied
        "iterations": (),  # Newton steps so far
        # The window: the streams that a move touches and their neighbours, and the units on them.
        **dict.fromkeys(("size", "unit_count"), ()),  # its streams, and its units
        "active": WINDOW_STREAMS,  # its streams; code calls a place in this `a`
        "place": NODES,  # in `active`, or -1
        "swept": STREAMS,  # whether a stream has had its turn in this sweep of a polish
        "units": WINDOW_UNITS,  # its units' slots; code calls a place in this `i`
        "free": WINDOW_UNITS,  # whether a unit lies wholly in the window, so that its duty may change
        "local": UNITS,  # place in `units`
        "old_shells": WINDOW_UNITS,  # at the last point that Newton's method accepted
        "tally": (2, COUNTS),  # the window's part of `counts`, before and after the move
        # Spanning trees and variables, by period.
        "order": (PERIODS, WINDOW_STREAMS),  # the streams as the tree reached them
        "link": (PERIODS, WINDOW_STREAMS),  # the unit that closes a stream's balance, or -1 at a root
        "root": WINDOW_STREAMS,  # of a stream's part of the tree; -1 for the utilities
        "column": (PERIODS, WINDOW_UNITS),  # the variable that a unit's duty is, or -1
        "outlet_column": (PERIODS, WINDOW_UNITS),  # the variable that a vented utility's outlet is, or -1
        "columns": PERIODS,  # how many variables
        "blocker": PERIODS,  # the unit whose falling duty cut the last step short
        "first_column": (PERIODS, WINDOW_STREAMS, BRANCHES),  # the range of variables that a fraction follows
        "last_column": (PERIODS, WINDOW_STREAMS, BRANCHES),
        "marks": (3, TOKENS),  # scratch
    },
    reals={
        # The problem.
        "emat": (),  # K
        "value": (),  # $/kW y that heat is worth here, which scales the penalties
        "forfeit": (),  # $/y for a broken limit: more than any feasible network costs
        **dict.fromkeys(("added_fixed", "added_cost", "added_exponent"), ()),  # as `law`; a cost of -1 means `law`
        "change_cost": FIRST_REQUIRED,  # $/y for each one of `counts`
        "law": (3, 3),  # process, heater, cooler: fixed [$/y], area [$/y at 1 m²], exponent
        "weight": PERIODS,  # share of the year
        "metal": (NODES, NODES),  # by hot and cold node: the factor on a unit's cost
        "piping": (NODES, NODES),  # $/y
        "min_duty": (),  # kW
        "min_fraction": (),
        "max_correction": (),  # of -ln F_T
        "shell_area": (),  # m² in one shell at most, or 0 for no limit
        "price": (PERIODS, NODES),  # $/kW y; 0 for a stream
        "supply": (PERIODS, NODES),  # kW of a utility that may be bought; infinite if it has no limit
        "utility_temperature": (PERIODS, NODES, 2),  # °C: supply and target
        "ceiling": (PERIODS, NODES, 2),  # the span that no unit may pass, and K for each unit of it; 0 K if none
        "resistance": (PERIODS, NODES),  # m²K/kW: one over the film coefficient
        "need": (PERIODS, STREAMS),  # kW that a stream's units must exchange; 0 where it is absent
        "capacity": NODES,  # kW/K, typical
        "knot": (KNOTS, 3),  # heat [kW], temperature [°C], slope onward [K/kW]
        "jump": (PERIODS, STEPS),  # kW that a temperature step stands for
        "installed": UNITS,  # m² of an existing unit
        "max_area": UNITS,  # m² that it may grow to
        "own_resistance": UNITS,  # m²K/kW of a unit that states its U, or 0
        "fouling": UNITS,  # m²K/kW
        # The run.
        "toll": (),  # $/y that a count over its limit weighs in accepting a move; 0 for the whole forfeit
        "odds": MOVES,  # cumulative chance of each kind of move
        "stiffness": (),  # 1/K: a penalty's curvature, as a multiple of `value` times `capacity`
        "sharpness": (),  # the power of the p-norm that stands for the largest area over the periods
        "margin": (),  # share of an installed area left unused
        "tolerance": (),  # share of the cost that a Newton step must promise to save
        "priority": WINDOW_UNITS,  # of a unit for a place on the tree
        "residual": WINDOW_STREAMS,  # kW that a stream lacked when its balance was closed
        # Each unit's values and slopes at the last point evaluated.
        "area": (PERIODS, WINDOW_UNITS),  # m²
        "share": (PERIODS, WINDOW_UNITS),  # of the unit's capital cost that this period answers for
        "log_slope": (PERIODS, WINDOW_UNITS, 4),  # 1/kW: of the area's logarithm, by span
        "gap": (PERIODS, WINDOW_UNITS, 4),  # K: hot end, cold end, inside, and room to the installed area
        "old_gap": (PERIODS, WINDOW_UNITS, 4),  # the same before the step
        "gap_slope": (PERIODS, WINDOW_UNITS, 3, 4),  # K/kW, by span
        "room": (PERIODS, WINDOW_UNITS, RULES),  # K to spare under each rule, negative where it is broken
        "old_room": (PERIODS, WINDOW_UNITS, RULES),
        "room_slope": (PERIODS, WINDOW_UNITS, BRANCH_SHARE, 5),  # by span and by duty
        "plain_area": (PERIODS, WINDOW_UNITS),  # m² in counter-current flow
        "area_ratio": (PERIODS, WINDOW_UNITS),  # of the integrated area to the area by `method`, where shells count
        "crossing": (PERIODS, WINDOW_UNITS, 2, 5),  # X and Y of `shells`: slopes by span (of ln X), and then the value
        "correction_bend": (PERIODS, WINDOW_UNITS),  # 1/K²: the curvature of -ln F_T along its own room
        "bought_outside": (PERIODS, NODES),  # kW of a utility, by the units beyond the window
        "overdraft": (PERIODS, NODES),  # K by which a utility's limit is passed
        "worst_overdraft": (),
        "rigidity": WINDOW_UNITS,  # $/y K²: the curvature of the unit's penalties
        "violation": WINDOW_UNITS,  # K by which it breaks its worst limit
        "capital_slope": (WINDOW_UNITS, 2),  # $/y: first and second, by log area
        "stack": (DEPTH + 1, 3),  # at each open split: heat [kW], share of the flow, duty passed [kW]
        # Newton's method. A row holds a quantity's slopes by the variables.
        "pull": (WINDOW_UNITS, 5),  # $/kW y: the cost's slopes by span and by duty
        "inertia": WINDOW_UNITS,  # $/y: the damping of a unit's relative changes
        "duty_row": (WINDOW_UNITS, VARIABLES),
        "span_row": (WINDOW_UNITS, 4, VARIABLES),
        "stack_row": (DEPTH + 1, 4, VARIABLES),  # at each open split: heat, duty passed, log share, curvature
        "row": (6, VARIABLES),  # scratch
        "gradient": (PERIODS, VARIABLES),  # of the cost
        "damping": (PERIODS, VARIABLES),  # the diagonal that a multiple of is added to the Hessian
        "step": (PERIODS, VARIABLES),  # negated
        "hessian": (PERIODS, VARIABLES, VARIABLES),  # each period's own block, as a lower triangle
        "factor": (PERIODS, VARIABLES, VARIABLES),  # its Cholesky factor, once damped
        "coupling": (PERIODS, WINDOW_UNITS, VARIABLES),  # each unit's term of rank one across the periods
        "solved_coupling": (PERIODS, WINDOW_UNITS, VARIABLES),  # the same, divided by `factor`
        "schur": (WINDOW_UNITS, WINDOW_UNITS),  # the system that joins the periods
        "schur_side": WINDOW_UNITS,  # its right-hand side, and then its solution
        "stride": PERIODS,  # share of the step that a period takes
        "duty_step": (PERIODS, WINDOW_UNITS),  # kW
        "outlet_step": (PERIODS, WINDOW_UNITS),
        "fraction_step": (PERIODS, WINDOW_STREAMS, BRANCHES),
    },
)


@compiled
def uniform(work: Work) -> float:
    """A random number from 0 to 1, by Knuth's 64-bit congruential generator."""
    work.random = work.random * 6364136223846793005 + 1442695040888963407
    return ((work.random >> 24) & 0xFFFFFFFFFF) / 1099511627776.0


@compiled
def below(work: Work, count: int) -> int:
    """A random whole number from 0 to count - 1."""
    return int(uniform(work) * count)


@compiled
def is_branch(token: int) -> bool:
    """Whether a token starts a branch."""
    return STEP < token <= BRANCH
