"""Tells LLVM which stores can't change which loads, as C would.

numba fears that a store into any array may change any other, and so reads the size of the box anew after
each. Among the arrays of a bundle, a store into one field of a record leaves every other field alone, and a
store into an array of numbers leaves every record alone. So no two of them may view one memory as both.
"""

import operator
from importlib import import_module
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

NUMBERS = "numbers"


class _Record(types.Record):
    pass


class _Numbers(types.Array):
    pass


register_model(_Record)(models.RecordModel)
register_model(_Numbers)(models.ArrayModel)


def labelled(kind: Any) -> Any:
    """For the type of an array, one whose loads and stores get a `label`."""
    if not isinstance(kind, types.Array):
        return kind
    if isinstance(record := kind.dtype, types.Record):
        fields = [(name, field._asdict()) for name, field in record.fields.items()]
        return kind.copy(dtype=_Record(fields, record.size, record.aligned))
    return _Numbers(kind.dtype, kind.ndim, kind.layout, name=f"{NUMBERS}({kind.name})")


def label(builder: Any, operation: str, name: str) -> None:
    """Say that the latest "load" or "store" overlaps none with another name."""
    module, offset = builder.module, ir.IntType(64)(0)
    kind = module.add_metadata([name, module.add_metadata(["bundles"]), offset])
    latest = next(one for one in reversed(builder.block.instructions) if one.opname == operation)
    latest.set_metadata("tbaa", module.add_metadata([kind, kind, offset]))


def _numbas_own() -> Any:
    """Its code for arrays, which a process that only loads its kernels needn't wait for."""
    return import_module("numba.np.arrayobj")


def _label_field(builder: Any, operation: str, record: Any, field: str) -> None:
    if isinstance(record.typeof(field), types.Number | types.Boolean):
        label(builder, operation, f"{field} of {record._code}")


@lower_getattr_generic(_Record)
def _read(context: Any, builder: Any, record: Any, value: Any, field: str) -> Any:
    result = _numbas_own().record_getattr(context, builder, record, value, field)
    _label_field(builder, "load", record, field)
    return result


@lower_setattr_generic(_Record)
def _write(context: Any, builder: Any, signature: Any, args: Any, field: str) -> None:
    _numbas_own().record_setattr(context, builder, signature, args, field)
    _label_field(builder, "store", signature.args[0], field)


@lower_builtin(operator.setitem, _Numbers, types.Integer, types.Number)
@lower_builtin(operator.setitem, _Numbers, types.UniTuple, types.Number)
def _put(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    result = _numbas_own().setitem_array(context, builder, signature, args)
    label(builder, "store", NUMBERS)
    return result
