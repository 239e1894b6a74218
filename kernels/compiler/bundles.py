"""Named tuples of arrays that pass from one helper to the next as a single value.

numba would take them apart into some eighty arguments at every call. The machine code is the same once the
helpers are inlined, but getting there takes longer.
"""

from typing import Any, TypeVar

from numba import typeof, types
from numba.extending import models, register_model, typeof_impl

from roughdisks.kernels.compiler.internals import labelled

Class = TypeVar("Class", bound=type)


class _Bundle(types.NamedTuple):
    pass


@register_model(_Bundle)
class _BundleModel(models.TupleModel):
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    def from_argument(self, builder: Any, value: Any) -> Any:
        return value


def bundle(named_tuple: Class) -> Class:
    def type_of(value: Any, _: Any) -> Any:
        return _Bundle([labelled(typeof(member)) for member in value], type(value))

    typeof_impl.register(named_tuple)(type_of)
    return named_tuple
