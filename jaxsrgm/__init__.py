"""Software reliability growth models in JAX.

Names are imported on first use, so that `import jaxsrgm` itself loads neither JAX nor pandas.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jaxsrgm import datasets as datasets
    from jaxsrgm import models as models
    from jaxsrgm.data import FaultData as FaultData
    from jaxsrgm.errors import DataError as DataError
    from jaxsrgm.errors import FitWarning as FitWarning
    from jaxsrgm.engine.settings import PSO as PSO
    from jaxsrgm.inference.bootstrap import Bootstrap as Bootstrap
    from jaxsrgm.inference.compare import Comparison as Comparison
    from jaxsrgm.inference.compare import compare as compare
    from jaxsrgm.inference.fit import Fit as Fit
    from jaxsrgm.inference.fitting import fit as fit
    from jaxsrgm.inference.fitting import fit_many as fit_many
    from jaxsrgm.readers import read as read
    from jaxsrgm.readers import read_groups as read_groups

__version__ = "0.1.0"

_MODULES = ("datasets", "models")
_HOMES = {
    "DataError": "errors",
    "FaultData": "data",
    "FitWarning": "errors",
    "PSO": "engine.settings",
    "Bootstrap": "inference.bootstrap",
    "Comparison": "inference.compare",
    "Fit": "inference.fit",
    "compare": "inference.compare",
    "fit": "inference.fitting",
    "fit_many": "inference.fitting",
    "read": "readers",
    "read_groups": "readers",
}
__all__ = [*_MODULES, *_HOMES]  # noqa: PLE0604


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"jaxsrgm.{name}")
    if name in _HOMES:
        return getattr(import_module(f"jaxsrgm.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'jaxsrgm' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
