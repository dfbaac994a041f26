"""Numba's types for lanes and rows, and how operators on them become LLVM vector instructions."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer, infer_global, signature
from numba.extending import lower_builtin, models, register_model

WIDTH = 16
INDEX = ir.IntType(32)


class LanesType(types.Type):
    """In LLVM, an array of `abreast` vectors."""

    def __init__(self, dtype: Any, abreast: int = 1) -> None:
        self.dtype, self.abreast = dtype, abreast
        super().__init__(f"Lanes({dtype}, {abreast})")


class RowsType(types.Type):
    """In LLVM, a pointer to vectors."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Rows({dtype})")


def vector_of(dtype: Any) -> ir.VectorType:
    element = {types.float32: ir.FloatType(), types.float64: ir.DoubleType(), types.boolean: ir.IntType(1)}
    return ir.VectorType(element[dtype], WIDTH)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.ArrayType(vector_of(kind.dtype), kind.abreast))


@register_model(RowsType)
class _RowsModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: RowsType) -> None:
        super().__init__(manager, kind, vector_of(kind.dtype).as_pointer())


def vectors(context: Any, builder: Any, value: Any, kind: Any, wanted: LanesType) -> list[Any]:
    """A number or lanes as vectors of the wanted precision, repeated to fill its places abreast."""
    vector = vector_of(wanted.dtype)
    if isinstance(kind, LanesType):
        parts = cgutils.unpack_tuple(builder, value)
        if kind.dtype != wanted.dtype:
            parts = [(builder.fpext if wanted.dtype == types.float64 else builder.fptrunc)(p, vector) for p in parts]
    else:
        first = builder.insert_element(vector(ir.Undefined), context.cast(builder, value, kind, wanted.dtype), INDEX(0))
        parts = [builder.shuffle_vector(first, first, ir.VectorType(INDEX, WIDTH)(None))]
    return parts * (wanted.abreast // len(parts))


def mapped(emit: Callable[..., Any], builder: Any, *operands: Sequence[Any]) -> Any:
    """Lanes made by `emit(builder, *vectors)` at each place abreast."""
    return cgutils.pack_array(builder, [emit(builder, *parts) for parts in zip(*operands, strict=True)])


def common(*kinds: Any) -> Any:
    """The type that numbers and lanes make together, or None. Precisions never mix unasked."""
    lanes = [kind for kind in kinds if not isinstance(kind, types.Number)]
    if not all(isinstance(kind, LanesType) for kind in lanes) or len({kind.dtype for kind in lanes}) != 1:
        return None
    return max(lanes, key=lambda kind: kind.abreast)


def _typed(function: Any, rule: Callable[..., Any]) -> None:
    """Teach Numba the result type of `function`; `rule` gives None for arguments that are not ours."""

    class Template(AbstractTemplate):
        key = function

        def generic(self, args: Any, kws: Any) -> Any:
            result = rule(*args)
            return None if result is None else signature(result, *args)

    infer_global(function, types.Function(infer(Template)))


def elementwise(function: Any, count: int, emit: Callable[..., Any], compares: bool = False) -> Any:
    """Give a function of `count` arguments a meaning for lanes. This compiles far faster than an overload."""

    def rule(*kinds: Any) -> Any:
        result = common(*kinds) if len(kinds) == count else None
        return LanesType(types.boolean, result.abreast) if result and compares else result

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        pairs = zip(args, sig.args, strict=True)
        return mapped(
            emit, builder, *(vectors(context, builder, value, kind, common(*sig.args)) for value, kind in pairs)
        )

    _typed(function, rule)
    mixes = [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]
    for kinds in mixes if count == 2 else [(LanesType,)]:
        lower_builtin(function, *kinds)(lower)
    return function


def arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=("contract",))


def comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    elementwise(getattr(operator, _name), 2, arithmetic(_instruction))
    elementwise(getattr(operator, f"i{_name}"), 2, arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    elementwise(getattr(operator, _name), 2, comparison(_sign), compares=True)
elementwise(operator.and_, 2, lambda builder, a, b: builder.and_(a, b))
elementwise(operator.or_, 2, lambda builder, a, b: builder.or_(a, b))
elementwise(operator.invert, 1, lambda builder, a: builder.xor(a, a.type([1] * WIDTH)))
elementwise(operator.neg, 1, lambda builder, a: builder.fneg(a))


def _on_rows(result: Callable[[Any], Any]) -> Callable[..., Any]:
    def rule(*kinds: Any) -> Any:
        ours = len(kinds) > 1 and isinstance(kinds[0], RowsType) and isinstance(kinds[1], types.Integer)
        return result(kinds[0]) if ours else None

    return rule


_typed(operator.add, _on_rows(lambda kind: kind))
_typed(operator.getitem, _on_rows(lambda kind: LanesType(kind.dtype)))
_typed(operator.setitem, _on_rows(lambda kind: types.none))


def loaded(builder: Any, address: Any, count: int) -> Any:
    return cgutils.pack_array(builder, [builder.load(builder.gep(address, [INDEX(i)]), align=4) for i in range(count)])


@lower_builtin(operator.add, RowsType, types.Integer)
def _row_address(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return builder.gep(args[0], [context.cast(builder, args[1], sig.args[1], types.intp)])


@lower_builtin(operator.getitem, RowsType, types.Integer)
def _load_row(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    return loaded(builder, _row_address(context, builder, sig, args), 1)


@lower_builtin(operator.setitem, RowsType, types.Integer, types.Any)
def _store_row(context: Any, builder: Any, sig: Any, args: Any) -> Any:
    """Values abreast fill as many rows."""
    address = _row_address(context, builder, sig, args)
    kind = LanesType(sig.args[0].dtype, getattr(sig.args[2], "abreast", 1))
    for i, part in enumerate(vectors(context, builder, args[2], sig.args[2], kind)):
        builder.store(part, builder.gep(address, [INDEX(i)]), align=4)
    return context.get_dummy_value()
