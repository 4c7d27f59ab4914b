"""Released import paths that have moved. They keep working, since users hold programs and notebooks that use them."""

import importlib
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# A module goes to a module, and a name in one to "module:name".
MOVED = {
    "hentk.crude.pinches": "hentk.crude.minimum_reflux",
    "hentk.io.grid": "hentk.io.cells",
    "hentk.io.load": "hentk.loading:load",
    "hentk.io.workbook.write_template": "hentk.io.template:write_template",
    "hentk.network.settings": "hentk.runs.settings",
    "hentk.plots.crude": "hentk.crude.figures",
    "hentk.plots.crude_system": "hentk.crude.system.figures",
    "hentk.plots.multiperiod": "hentk.multiperiod.figures",
    "hentk.plots.partition": "hentk.partitioning.figures",
    "hentk.plots.retrofit": "hentk.retrofit.figures",
    "hentk.plots.steam": "hentk.steam.figures",
    "hentk.retrofit.flow": "hentk.network.walk",
    "hentk.retrofit.flow.with_duties": "hentk.network.structure:with_duties",
    "hentk.retrofit.flow.with_fractions": "hentk.network.structure:with_fractions",
    "hentk.retrofit.tuning": "hentk.retrofit.best_duties",
    "hentk.retrofit.tuning.Tuner": "hentk.retrofit.best_duties:DutyOptimiser",
    "hentk.search.Revamp": "hentk.search.retrofit_basis:RetrofitBasis",
    "hentk.search.progress": "hentk.runs.progress",
    "hentk.search.revamp": "hentk.search.retrofit_basis",
    "hentk.search.revamp.Revamp": "hentk.search.retrofit_basis:RetrofitBasis",
}


def forwarder(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module that names or submodules have left."""

    def find(name: str) -> Any:
        old = f"{module}.{name}"
        if old in MOVED:
            home, _, renamed = MOVED[old].partition(":")
            return getattr(importlib.import_module(home), renamed) if renamed else importlib.import_module(old)
        if module in MOVED and name != "__path__":
            return getattr(importlib.import_module(MOVED[module]), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return find


class _Importer:
    """Imports a module that has moved as an empty one, which hands every name on to the new."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if ":" not in MOVED.get(name, ":") else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """The usual empty module serves."""

    def exec_module(self, module: ModuleType) -> None:
        home = importlib.import_module(MOVED[module.__name__])
        public = getattr(home, "__all__", [name for name in vars(home) if not name.startswith("_")])
        vars(module).update(__doc__=home.__doc__, __all__=public, __getattr__=forwarder(module.__name__))


sys.meta_path.append(_Importer())
