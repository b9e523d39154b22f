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
    from jaxsrgm.readers import read as read

__version__ = "0.1.0"

_MODULES = ("datasets", "models")
_HOMES = {
    "DataError": "errors",
    "FaultData": "data",
    "FitWarning": "errors",
    "read": "readers",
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
