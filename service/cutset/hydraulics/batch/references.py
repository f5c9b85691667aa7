"""Lets compiled functions hand one another a large named tuple by its address.

Numba would copy every field of every array in it at each call, which is slow to run and slower to compile.
"""

from typing import Any, TypeVar

import numba
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

T = TypeVar("T", bound=type)


def by_reference(named_tuple: T) -> T:
    """Mark a named tuple whose fields compiled code only reads by name."""
    typeof_impl.register(named_tuple)(_type_of)
    return named_tuple


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        super().__init__(f"Reference({target})")
        self.target = target

    @property
    def mangling_args(self) -> tuple[str, tuple[()]]:
        """Keeps the names of the compiled functions short."""
        return self.target.instance_class.__name__, ()


def _type_of(value: Any, _: Any) -> _Reference:
    return _Reference(types.NamedTuple([numba.typeof(field) for field in value], type(value)))


def _model(manager: Any, reference: _Reference) -> Any:
    return models.PrimitiveModel(manager, reference, manager.lookup(reference.target).get_value_type().as_pointer())


def _unbox(reference: _Reference, value: Any, call: Any) -> Any:
    fields = call.unbox(reference.target, value)
    address = cgutils.alloca_once_value(call.builder, fields.value)
    return NativeValue(address, is_error=fields.is_error, cleanup=fields.cleanup)


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.target.fields, reference.target, strict=True)).get(name)


def _load_field(context: Any, builder: Any, reference: _Reference, address: Any, name: str) -> Any:
    field = builder.load(cgutils.gep_inbounds(builder, address, 0, reference.target.fields.index(name)))
    # A tuple never changes, so LLVM may move this load out of loops.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    return field


register_model(_Reference)(_model)
unbox(_Reference)(_unbox)
infer_getattr(_Fields)
lower_getattr_generic(_Reference)(_load_field)
