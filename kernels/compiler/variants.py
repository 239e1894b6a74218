"""Code that only some gases need. It is chosen when a kernel is compiled, and so costs the others nothing.

A gas without walls or shear has None for those fields, and so has a search without neighbour lists. Each
function here takes the gas first, and the search, if it needs one, second.
"""

import functools
from collections import defaultdict
from collections.abc import Callable
from typing import Any, cast

from numba import types
from numba.extending import overload

from roughdisks.kernels.compiler.jit import HELPER_FLAGS, Function, kernel


def _choose(function: Function, choice: Callable[[list[str]], Callable[..., Any]]) -> Function:
    """`choice` is given the names of the gas's fields, and the search's, that aren't None."""

    def implementation(*arguments: Any) -> Callable[..., Any]:
        bundles = [one for one in arguments[:2] if isinstance(one, types.NamedTuple)]
        fields = (field for one in bundles for field in zip(one.fields, one.types, strict=True))
        return choice([name for name, kind in fields if kind != types.none])

    overload(function, jit_options={"forceinline": True, **HELPER_FLAGS}, strict=False)(implementation)
    return function


def only_with(field: str, otherwise: Any = None) -> Callable[[Function], Function]:
    """An inline helper that, in a gas without this `field`, does nothing and returns `otherwise`."""

    def nothing(*_: Any) -> Any:
        return otherwise

    return lambda function: _choose(function, lambda fields: function if field in fields else nothing)


def unless(**alternatives: Callable[..., Any]) -> Callable[[Function], Function]:
    """An inline helper that, in a gas with one of these fields, gives way to that field's alternative."""

    def choice(function: Function, fields: list[str]) -> Callable[..., Any]:
        return next((alternatives[field] for field in fields if field in alternatives), function)

    return lambda function: _choose(function, functools.partial(choice, function))


def gas_kernel(function: Function) -> Function:
    """A `kernel` that is compiled for each kind of gas that it meets."""
    kernels: dict[Any, Callable[..., Any]] = defaultdict(lambda: kernel(function))

    @functools.wraps(function)
    def call(gas: Any, *arguments: Any) -> Any:
        has_lists = bool(arguments) and getattr(arguments[0], "lists", None) is not None
        return kernels[gas.walls is None, gas.shear is None, has_lists](gas, *arguments)

    return cast(Function, call)
