"""A crude unit with its heat recovery, its prices, and what may and may not change."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, InitVar, dataclass, field
from typing import Any, Self

from hentk.crude.results import EXCHANGER_COST, FILM_COEFFICIENT, UTILITIES
from hentk.crude.specification import CRUDE, Flowsheet
from hentk.errors import InputError
from hentk.network import Network
from hentk.problem import CostLaw, RetrofitTerms, Utility, checks

OPERATION = ("feed_temperature", "steam", "pump_around_share", "temperature_drop", "reflux_factor", "recoveries")
CONTINUOUS = (*OPERATION, "pressure")
VARIABLES = (*CONTINUOUS, "pump_around_stage", "keys")
# What the stage model moves in place of two of the short-cut model's variables.
BY_STAGES = {"reflux_factor": "boil_up_ratio", "recoveries": "bottom_flow"}
# The open interval that any bound must lie in.
POSSIBLE = {
    "feed_temperature": (-273.15, 1000.0),
    "pump_around_share": (0.0, 1.0),
    "reflux_factor": (1.0, float("inf")),
    "recoveries": (0.0, 1.0),
}
HOURS_IN_A_YEAR = 8784
EMAT = 25.0  # K


class _Approach(float):
    """A system's `dt_min` as read back. A copy is handed it again, and must not take it for a new choice."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What every result must keep to. None is no limit.

    Each product's T5, T50 and T95 stay within `boiling_point` [K] of the slate's. Its flow stays within the larger of
    `flow_share` (a fraction) and `flow` [kmol/h]. No section runs above `flooding`, as a share of its flooding
    velocity, and no bottom product is hotter than `bottom_temperature` [°C]; an existing column that is already past
    one of those two may stay where it is. A new plant has at most `stages` in all, with each section
    rounded up, and at most `stripper_stages` in a steam stripper.
    """

    boiling_point: float | None = 5.0
    flow_share: float | None = 0.01
    flow: float | None = None
    flooding: float = 0.8
    bottom_temperature: float | None = None
    stages: int | None = None
    stripper_stages: float | None = 8.0

    def __post_init__(self) -> None:
        for name in ("boiling_point", "flow_share", "flow", "bottom_temperature", "stripper_stages"):
            checks.optional(getattr(self, name), f"limits: {name}", above=0)
        if checks.number(self.flooding, "limits: flooding", above=0) > 1:
            raise InputError(f"limits: flooding is a share of the flooding velocity, 1 at most, not {self.flooding:g}")
        if self.stages is not None:
            checks.settle(self, stages=checks.count(self.stages, "limits: stages", at_least=1))

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class System:
    """A `flowsheet` and its heat recovery, to be optimised together.

    **Plant.** With a `train`, a Network on the flowsheet's streams, the plant exists: each section keeps its
    diameter and its stages, and changes to the train follow `retrofit`. The two column models give slightly different
    streams, so `stage_train` may describe the train on the stage model's; without it, `train` is rebalanced to them.
    With no train, everything is bought new at the annual factor of `cost`. `recovery` is "network", or "targets" to
    screen by pinch and area targets. `emat` or `dt_min` [K], `cost`, `utilities` and `h` are as in a Problem.
    `constant_cp` makes each stream one straight line, which is wrong, and is there to show by how much.

    **Money.** Stripping steam costs `steam_price` [$/kmol] for `hours` a year. With `prices` for "crude" and each
    product, in $ per `price_basis` ("barrel" or "kmol"), the aim is maximum profit; otherwise it is minimum TAC.

    **Freedom.** `vary` names the kinds of variable, from VARIABLES. `bounds` gives a kind one (low, high), or one for
    each column by name. In the stage model "recoveries" frees each `bottom_flow`, and "reflux_factor" each
    `boil_up_ratio`, and those are the names of their bounds. `limits` are measured from the products of `slate`, by
    default those of `flowsheet`.
    """

    flowsheet: Flowsheet
    _: KW_ONLY
    train: Network | None = None
    recovery: str = "network"
    emat: float = EMAT
    cost: CostLaw = EXCHANGER_COST
    utilities: Sequence[Utility] = UTILITIES
    h: float = FILM_COEFFICIENT
    retrofit: RetrofitTerms | None = None
    constant_cp: bool = False
    steam_price: float = 0.14
    hours: float = 8600.0
    prices: Mapping[str, float] | None = None
    price_basis: str = "barrel"
    vary: Sequence[str] = OPERATION
    bounds: Mapping[str, Any] = field(default_factory=dict)
    limits: Limits = field(default_factory=Limits)
    slate: Flowsheet | None = None
    name: str = "crude system"
    source: str = ""
    note: str = ""
    stage_train: Network | None = None
    dt_min: InitVar[float | None] = None

    def __post_init__(self, dt_min: float | None) -> None:
        if dt_min is not None and not isinstance(dt_min, _Approach):
            checks.settle(self, emat=checks.approach(None if self.emat == EMAT else self.emat, dt_min))
        kinds: dict[str, Any] = {
            "flowsheet": Flowsheet,
            "train": Network | None,
            "stage_train": Network | None,
            "cost": CostLaw,
            "retrofit": RetrofitTerms | None,
            "limits": Limits,
            "slate": Flowsheet | None,
            "prices": Mapping | None,
            "bounds": Mapping,
            "vary": list | tuple,
            "utilities": list | tuple,
            "constant_cp": bool,
        }
        for name, kind in kinds.items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(f"a system's {name} cannot be a {type(getattr(self, name)).__name__}")
        checks.settle(self, vary=tuple(self.vary), utilities=tuple(self.utilities))
        if self.recovery not in ("network", "targets"):
            raise InputError(f"recovery is 'network' or 'targets', not {self.recovery!r}")
        for name in ("emat", "h", "hours"):
            checks.number(getattr(self, name), name, above=0)
        if self.hours > HOURS_IN_A_YEAR:
            raise InputError(f"hours must be {HOURS_IN_A_YEAR} a year or fewer, not {self.hours:g}")
        checks.number(self.steam_price, "steam_price", at_least=0)
        for kind in self.vary:
            if kind not in VARIABLES:
                raise InputError(f"vary names {kind!r}; the variables are {', '.join(VARIABLES)}")
        if self.train is None and self.retrofit:
            raise InputError("retrofit terms need an existing train")
        if self.train is None and self.stage_train:
            raise InputError("a stage_train describes the existing train again, so give train too")
        if self.train and self.limits.stages:
            raise InputError("limits: stages is for a new plant; an existing one keeps the stages that it has")
        if self.slate and set(self.slate.products) != set(self.flowsheet.products):
            ours, theirs = (", ".join(each.products) for each in (self.flowsheet, self.slate))
            raise InputError(f"the slate's products ({theirs}) are not the flowsheet's ({ours})")
        self._check_prices()
        self._check_bounds()

    def _check_prices(self) -> None:
        if self.price_basis not in ("barrel", "kmol"):
            raise InputError(f"price_basis is 'barrel' or 'kmol', not {self.price_basis!r}")
        if self.prices is not None:
            wanted = (CRUDE, *self.flowsheet.products)
            if set(self.prices) != set(wanted):
                raise InputError(f"prices must name {', '.join(wanted)}, not {', '.join(map(str, self.prices))}")
            for name, price in self.prices.items():
                checks.number(price, f"the price of {name!r}")

    def _check_bounds(self) -> None:
        for kind, entry in self.bounds.items():
            if kind not in (bounded := (*CONTINUOUS, *BY_STAGES.values())):
                raise InputError(f"bounds names {kind!r}; those that take bounds are {', '.join(bounded)}")
            for column, pair in entry.items() if isinstance(entry, Mapping) else [(None, entry)]:
                where = f"the bounds of {kind}"
                if column is not None:
                    where += f" in column {self.flowsheet.column(column).name!r}"
                if not isinstance(pair, list | tuple) or len(pair) != 2:
                    raise InputError(f"{where} must be (low, high), not {pair!r}")
                low, high = (checks.number(value, where) for value in pair)
                least, most = POSSIBLE.get(kind, (0.0, float("inf")))
                if not least < low <= high < most:
                    raise InputError(f"{where} must rise, and lie strictly between {least:g} and {most:g}: {pair!r}")

    def replace(self, **changes: Any) -> Self:
        """A copy with these arguments changed. A new train replaces the old one's `stage_train` too."""
        cleared: dict[str, Any] = {"stage_train": None} if "train" in changes else {}
        if changes.get("dt_min") is not None:
            cleared["emat"] = EMAT
        return dataclasses.replace(self, **cleared | changes)


System.dt_min = property(lambda self: _Approach(self.emat))  # type: ignore[attr-defined]
