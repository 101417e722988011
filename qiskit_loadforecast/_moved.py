"""Where classes lived when a release pickled them. ``torch.save`` of a whole network stores those paths."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_MOVED = {
    "data._cleaning": "features._cleaning",
    "data._reading": "reading",
    "data._reading._read": "reading._read",
    "forecasting._inputs": "features._plan",
    "forecasting._limits": "features._limits",
    "forecasting._result": "forecasting.backtesting._result",
    "models._auto": "models.blends._regressors",
    "models._dense": "models.networks._dense",
    "models._forest": "models.baselines._forest",
    "models._linear": "models.baselines._linear",
    "models._local": "models.local._regressors",
    "models._local_library": "models.local._library",
    "models._naive": "models.baselines._naive",
    "models._recurrent": "models.networks._recurrent",
    "models._svr": "models.baselines._svr",
    "models._trees": "models.baselines._trees",
    "models._tuned_svr": "models.tuned_svr._regressor",
    "quantum._measurement": "quantum.simulation._measurement",
}
_ROOT = f"{__package__}."


class _OldPaths:
    """Finds and loads, under each old path, a module with the names of the new one."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if not name.startswith(_ROOT) or name.removeprefix(_ROOT) not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """An ordinary empty module will do."""

    def exec_module(self, module: ModuleType) -> None:
        home = import_module(_ROOT + _MOVED[module.__name__.removeprefix(_ROOT)])
        vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("__")})


def keep_old_paths() -> None:
    """Let the old paths be imported, as unpickling does."""
    sys.meta_path.append(_OldPaths())
