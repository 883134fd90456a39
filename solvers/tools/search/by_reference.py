"""Named tuples that compiled functions pass by pointer.

numba passes a named tuple as all of its fields, and an array is seven of those. Calls are then slow
to run, and slower still to compile.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"Reference({target})")

    @property
    def mangling_args(self) -> tuple[str, tuple[Any, ...]]:
        return "Reference", (self.target,)


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


# It cannot be wrapped in an inlined overload. After inlining, numba drops writes to the fields'
# arrays as dead code.
@intrinsic  # type: ignore[untyped-decorator]
def by_reference(_typing: Any, fields: Any) -> Any:
    """In a compiled function, return a pointer whose fields are read like the tuple's.

    The pointer lasts until that function returns.
    """

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        copy = cgutils.alloca_once_value(builder, arguments[0])
        # Empty assembly hands the pointer on, so that no read can be moved before the copy is made.
        hands_on = ir.FunctionType(copy.type, [copy.type])
        return builder.asm(hands_on, "", "=r,0,~{memory}", [copy], side_effect=True)

    return _Reference(fields)(fields), generate


@infer_getattr
class _FieldTypes(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.target[reference.target.fields.index(name)]


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _load_field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    position = reference.target.fields.index(name)
    field = builder.load(cgutils.gep_inbounds(builder, pointer, 0, position))
    # A tuple never changes, so a field need not be read again after each write to an array.
    field.set_metadata("invariant.load", builder.module.add_metadata([]))
    if context.enable_nrt:
        context.nrt.incref(builder, reference.target[position], field)
    return field
