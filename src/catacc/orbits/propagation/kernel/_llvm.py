"""Teaches numba the types of ``lanes``, as LLVM vectors and arrays of them.

LLVM splits a vector into whatever registers the processor has, so nothing here is specific to one.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)

WIDTH = 16
_AXES = ("x", "y", "z")
_INT32 = ir.IntType(32)
_MAY_FUSE = ("contract",)

Emit = Callable[..., Any]
"""Takes an IR builder and some vectors, and emits the instruction that combines them."""


class _Packed(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"{type(self).__name__}({element})")


class _Lanes(_Packed):
    """WIDTH numbers or truth values."""


class _Triple(_Packed):
    """Three numbers, three lanes (a vector) or three vectors (a matrix)."""


def _register(kind: type, aggregate: Any, count: int) -> None:
    class Model(models.PrimitiveModel):  # type: ignore[misc]
        def __init__(self, manager: Any, packed: _Packed) -> None:
            element = manager.lookup(packed.element).get_value_type()
            super().__init__(manager, packed, aggregate(element, count))

    register_model(kind)(Model)


_register(_Lanes, ir.VectorType, WIDTH)
_register(_Triple, ir.ArrayType, 3)
_DOUBLES = _Lanes(types.float64)


def _depth(kind: Any) -> int:
    return 1 + _depth(kind.element) if isinstance(kind, _Triple) else 0


def _leaf(kind: Any) -> Any:
    return _leaf(kind.element) if isinstance(kind, _Triple) else kind


def _precision(kinds: Any) -> Any:
    """Plain numbers take the precision of the lanes that they meet."""
    leaves = (_leaf(kind) for kind in kinds)
    return next((x for x in leaves if isinstance(x, _Lanes) and x.element != types.bool_), _DOUBLES)


def _result_type(kinds: Any, element: Any = None) -> Any:
    result = _Lanes(element) if element else _precision(kinds)
    for _ in range(max(map(_depth, kinds))):
        result = _Triple(result)
    return result


def _broadcast(context: Any, builder: Any, value: Any, kind: Any, lanes: _Lanes) -> Any:
    if isinstance(kind, _Lanes):
        return value
    empty = ir.Constant(context.get_value_type(lanes), None)
    number = context.cast(builder, value, kind, lanes.element)
    first = builder.insert_element(empty, number, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _apply(emit: Emit, context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Emits for each component of the deepest operands, and repeats the shallower ones."""
    operands = list(zip(kinds, values, strict=True))
    depth = max(map(_depth, kinds))
    if depth == 0:
        lanes = _precision(kinds)
        return emit(builder, *(_broadcast(context, builder, v, k, lanes) for k, v in operands))
    inner = [kind.element if _depth(kind) == depth else kind for kind in kinds]
    components = []
    for axis in range(3):
        parts = [builder.extract_value(v, axis) if _depth(k) == depth else v for k, v in operands]
        components.append(_apply(emit, context, builder, inner, parts))
    return cgutils.pack_array(builder, components)


def _lowering(emit: Emit) -> Any:
    return lambda context, builder, call, values: _apply(emit, context, builder, call.args, values)


def _define(function: Any, count: int, emit: Emit, element: Any = None) -> None:
    """Extends a Python operator of one or two arguments to lanes and triples."""

    def result(*kinds: Any) -> Any:
        packed = any(isinstance(kind, _Packed) for kind in kinds)
        return _result_type(kinds, element) if packed else None

    if count == 1:
        type_callable(function)(lambda _context: lambda a: result(a))
        lower_builtin(function, _Packed)(_lowering(emit))
    else:
        type_callable(function)(lambda _context: lambda a, b: result(a, b))
        for kinds in (_Packed, _Packed), (_Packed, types.Number), (types.Number, _Packed):
            lower_builtin(function, *kinds)(_lowering(emit))


def _builtin(name: str) -> Emit:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = vectors[0].type
        signature = ir.FunctionType(kind, [kind] * len(vectors))
        symbol = f"llvm.{name}.v{WIDTH}{kind.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, signature, symbol)
        return builder.call(function, vectors)

    return emit


def _arithmetic(instruction: str) -> Emit:
    return lambda builder, *vectors: getattr(builder, instruction)(*vectors, flags=_MAY_FUSE)


def _comparison(symbol: str) -> Emit:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _keep_if(symbol: str) -> Emit:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _define(getattr(operator, _name), 2, _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), 2, _arithmetic(_instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "ne": "!="}.items():
    _define(getattr(operator, _name), 2, _comparison(_symbol), types.bool_)
_define(operator.and_, 2, lambda builder, a, b: builder.and_(a, b), types.bool_)
_define(operator.neg, 1, _arithmetic("fneg"))
_define(abs, 1, _builtin("fabs"))


def _unary(emit: Emit, element: Any = None) -> Any:
    return intrinsic(lambda _, a: (_result_type([a], element)(a), _lowering(emit)))


def _binary(emit: Emit) -> Any:
    return intrinsic(lambda _, a, b: (_result_type([a, b])(a, b), _lowering(emit)))


def _where(_typing: Any, mask: Any, a: Any, b: Any) -> Any:
    emit = _lowering(lambda builder, *vectors: builder.select(*vectors))
    return _result_type([a, b])(mask, a, b), emit


def _triple(_typing: Any, x: Any, y: Any, z: Any) -> Any:
    return _Triple(x)(x, y, z), lambda _c, builder, _s, values: cgutils.pack_array(builder, values)


@infer_getattr
class _Components(AttributeTemplate):  # type: ignore[misc]
    key = _Triple

    def generic_resolve(self, kind: _Triple, name: str) -> Any:
        return kind.element if name in _AXES else None


def _component(_context: Any, builder: Any, _kind: Any, value: Any, name: str) -> Any:
    return builder.extract_value(value, _AXES.index(name))


lower_getattr_generic(_Triple)(_component)


def _lane(_typing: Any, lanes: Any, _index: Any) -> Any:
    def emit(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return lanes.element(lanes, types.intp), emit


def _any_lane(_typing: Any, mask: Any) -> Any:
    def emit(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.bool_(mask), emit


def _row_type(array: Any) -> Any:
    return (array.dtype, _Lanes(array.dtype), _Triple(_Lanes(array.dtype)))[array.ndim - 1]


def _row_address(context: Any, builder: Any, array: Any, values: Any) -> Any:
    data = context.make_array(array)(context, builder, values[0]).data
    pointer = context.get_value_type(_row_type(array)).as_pointer()
    return builder.gep(builder.bitcast(data, pointer), [values[1]])


def _load(_typing: Any, array: Any, _row: Any) -> Any:
    def emit(context: Any, builder: Any, _call: Any, values: Any) -> Any:
        return builder.load(_row_address(context, builder, array, values), align=4)

    return (_row_type(array)(array, types.intp), emit) if array.layout == "C" else None


def _store(_typing: Any, array: Any, _row: Any, _value: Any) -> Any:
    def emit(context: Any, builder: Any, _call: Any, values: Any) -> Any:
        builder.store(values[2], _row_address(context, builder, array, values), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, _row_type(array)), emit) if array.layout == "C" else None


sqrt = _unary(_builtin("sqrt"))
floor = _unary(_builtin("floor"))
single = _unary(lambda b, a: b.fptrunc(a, ir.VectorType(ir.FloatType(), WIDTH)), types.float32)
double = _unary(lambda b, a: b.fpext(a, ir.VectorType(ir.DoubleType(), WIDTH)), types.float64)
at_least = _binary(_keep_if(">"))
at_most = _binary(_keep_if("<"))
filled = _binary(lambda _builder, _like, value: value)
where = intrinsic(_where)
triple = intrinsic(_triple)
lane = intrinsic(_lane)
any_lane = intrinsic(_any_lane)
load = intrinsic(_load)
store = intrinsic(_store)
