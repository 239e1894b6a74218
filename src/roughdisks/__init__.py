"""Event-driven simulation and kinetic theory of mixtures of inelastic, rough hard disks.

The names in `__all__` are public. Modules that start with an underscore, and `kernels`, are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from roughdisks._gas import Mixture, Species
from roughdisks._version import __version__

if TYPE_CHECKING:
    from roughdisks import theory

# Imported on first use, so that the theory and `--help` never wait for numba.
_LAZY: dict[str, str] = {}

__all__ = ["Mixture", "Species", "__version__", "theory"]


def __getattr__(name: str) -> Any:
    if name == "theory":
        return import_module("roughdisks.theory")
    if name in _LAZY:
        return getattr(import_module(f"roughdisks.{_LAZY[name]}"), name)
    raise AttributeError(f"module 'roughdisks' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
