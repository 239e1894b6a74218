"""The one door to numba's private parts, which opens only for the versions that we have tested.

They save time and change no result. But they may change in any release, and then miscompile without an error,
so every other version gets plain numba. To admit one, list it here and run the tests of kernels and engines.
"""

import contextlib
from typing import Any

import numba

TESTED_VERSIONS = ("0.68",)  # each with its bug-fix releases


def is_tested(version: str) -> bool:
    series, _, fix = version.rpartition(".")
    return series in TESTED_VERSIONS and fix.isdigit()


IN_USE = is_tested(numba.__version__)
HELPER_FLAGS: dict[str, Any] = {}

if IN_USE:
    from numba.core.compiler_lock import global_compiler_lock

    from roughdisks.kernels.compiler import aliasing, helpers

    HELPER_FLAGS["pipeline_class"] = helpers.HelperCompiler


def labelled(kind: Any) -> Any:
    """The type that an array has in a bundle; see `aliasing`."""
    return aliasing.labelled(kind) if IN_USE else kind


def label_store(builder: Any) -> None:
    """Say that the latest store is into an array of numbers, and so changes no record."""
    if IN_USE:
        aliasing.label(builder, "store", aliasing.NUMBERS)


def known_to_have_avx512(context: Any) -> bool:
    return IN_USE and "+avx512f" in context.codegen().magic_tuple()[2]


def load_quickly(dispatcher: Any, signature: tuple[Any, ...]) -> Any:
    """A cached kernel, or None if the usual way must take over.

    That first sets up the whole compiler, a third of our start-up. Kernels that don't allocate need none.
    """
    if IN_USE:
        with contextlib.suppress(Exception), global_compiler_lock:
            return dispatcher._cache._load_overload(signature, dispatcher.targetctx).entry_point
    return None
