"""The LLVM code behind the declarations in simd.py. It uses Numba's interface for extensions."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.extending import lower_builtin, models, register_model, type_callable

from precoders.compiler.machine import REGISTER_BYTES

intrinsic: Any = extending.intrinsic  # its stub counts the typing context as an argument
_INDEX = ir.IntType(32)
Parts = list[Any]  # LLVM vectors: [real] or [real, imaginary]


class Lanes(types.Type):
    """The Numba type of a register."""

    def __init__(self, dtype: Any, parts: int) -> None:
        self.dtype, self.parts = dtype, parts
        self.width = REGISTER_BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Lanes({dtype}, {parts})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        vector = ir.VectorType(manager.lookup(lanes.dtype).get_value_type(), lanes.width)
        super().__init__(manager, lanes, ir.LiteralStructType([vector] * lanes.parts))


def _common_type(*operands: Any) -> Lanes | None:
    registers = [operand for operand in operands if isinstance(operand, Lanes)]
    if not registers:
        return None
    is_complex = any(r.parts == 2 for r in registers) or any(
        isinstance(operand, types.Complex) for operand in operands
    )
    return Lanes(registers[0].dtype, 2 if is_complex else 1)


def _pair(builder: Any, value: Any) -> Parts:
    return [builder.extract_value(value, 0), builder.extract_value(value, 1)]


def _struct(builder: Any, parts: Parts) -> Any:
    value = ir.Constant(ir.LiteralStructType([part.type for part in parts]), ir.Undefined)
    for index, part in enumerate(parts):
        value = builder.insert_value(value, part, index)
    return value


def _split(context: Any, builder: Any, kind: Any, value: Any, lanes: Lanes) -> Parts:
    """The vectors of a register, or of a scalar copied to every lane."""
    if isinstance(kind, Lanes):
        return [builder.extract_value(value, part) for part in range(kind.parts)]
    scalars = [value]
    if isinstance(kind, types.Complex):
        scalars, kind = _pair(builder, value), kind.underlying_float
    blank = ir.Constant(context.get_value_type(lanes).elements[0], None)
    first_lane = ir.Constant(ir.VectorType(_INDEX, lanes.width), None)
    vectors = []
    for scalar in scalars:
        scalar = context.cast(builder, scalar, kind, lanes.dtype)
        vector = builder.insert_element(blank, scalar, _INDEX(0))
        vectors.append(builder.shuffle_vector(vector, blank, first_lane))
    return vectors


def _lanewise(formula: Callable[..., Parts]) -> Callable[..., Any]:
    """Numba's code generator for a formula over the parts of its operands."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = _common_type(*signature.args)
        assert lanes is not None
        pairs = zip(signature.args, values, strict=True)
        operands = [_split(context, builder, kind, value, lanes) for kind, value in pairs]
        return _struct(builder, formula(builder, *operands))

    return generate


def _llvm(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    function = builder.module.declare_intrinsic(
        name, fnty=ir.FunctionType(kind, [kind] * len(vectors))
    )
    return builder.call(function, vectors)


def _add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [*map(builder.fadd, a, b), *a[len(b) :], *b[len(a) :]]


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return _add(builder, a, [builder.fneg(part) for part in b])


def _add_product(builder: Any, total: Parts, a: Parts, b: Parts) -> Parts:
    sums = dict(enumerate(total))
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            part, y = (i + j) % 2, builder.fneg(y) if i and j else y
            if part in sums:
                sums[part] = _llvm(builder, "fmuladd", x, y, sums[part])
            else:
                sums[part] = builder.fmul(x, y)
    return list(sums.values())


def _add_real_product(builder: Any, total: Parts, a: Parts, b: Parts) -> Parts:
    for x, y in zip(a, b, strict=True):
        total = _add_product(builder, total, [x], [y])
    return total


def _define_operator(symbols: tuple[Any, ...], formula: Callable[..., Parts]) -> None:
    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda a, b: _common_type(a, b))
        for operands in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
            lower_builtin(symbol, *operands)(_lanewise(formula))


_define_operator((operator.add, operator.iadd), _add)
_define_operator((operator.sub, operator.isub), _subtract)
_define_operator((operator.mul, operator.imul), lambda code, a, b: _add_product(code, [], a, b))
# The divisor must be real; unpacking it fails to compile otherwise.
_define_operator((operator.truediv,), lambda code, a, b: [code.fdiv(x, *b) for x in a])


def complex_product(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Multiply two scalars without Numba's long branch for infinities, which never occur here."""
    (a, b), (c, d) = (_pair(builder, value) for value in values)
    real = builder.fsub(builder.fmul(a, c), builder.fmul(b, d))
    imaginary = builder.fadd(builder.fmul(a, d), builder.fmul(b, c))
    return _struct(builder, [real, imaginary])


@intrinsic
def add_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Emit `simd.add_product`."""
    return _common_type(total, a, b)(total, a, b), _lanewise(_add_product)  # type: ignore[misc]


@intrinsic
def subtract_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Emit `simd.subtract_product`."""

    def formula(builder: Any, total: Parts, a: Parts, b: Parts) -> Parts:
        return _add_product(builder, total, a, [builder.fneg(part) for part in b])

    return _common_type(total, a, b)(total, a, b), _lanewise(formula)  # type: ignore[misc]


@intrinsic
def add_real_product(_: Any, total: Any, a: Any, b: Any) -> Any:
    """Emit `simd.add_real_product`."""
    return total(total, a, b), _lanewise(_add_real_product)


@intrinsic
def conj(_: Any, a: Any) -> Any:
    """Emit `simd.conj`."""
    return a(a), _lanewise(lambda builder, a: [a[0], builder.fneg(a[1])])


@intrinsic
def real(_: Any, a: Any) -> Any:
    """Emit `simd.real`."""
    return Lanes(a.dtype, 1)(a), _lanewise(lambda builder, a: a[:1])


@intrinsic
def join(_: Any, a: Any, b: Any) -> Any:
    """Emit `simd.join`."""
    return Lanes(a.dtype, 2)(a, b), _lanewise(lambda builder, a, b: a + b)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    """Emit `simd.sqrt`."""
    return a(a), _lanewise(lambda builder, a: [_llvm(builder, "sqrt", *a)])


@intrinsic
def at_least(_: Any, a: Any, floor: Any) -> Any:
    """Emit `simd.at_least`."""

    def formula(builder: Any, a: Parts, floor: Parts) -> Parts:
        return [builder.select(builder.fcmp_ordered(">", *a, *floor), *a, *floor)]

    return a(a, floor), _lanewise(formula)


@intrinsic
def lane_sum(_: Any, a: Any) -> Any:
    """Emit `simd.lane_sum`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = []
        for vector in _split(context, builder, a, values[0], a):
            terms = [builder.extract_element(vector, _INDEX(lane)) for lane in range(a.width)]
            while half := len(terms) // 2:
                terms = list(map(builder.fadd, terms[:half], terms[half:]))
            sums += terms
        return sums[0] if a.parts == 1 else _struct(builder, sums)

    return (a.dtype if a.parts == 1 else _complex_of(a.dtype))(a), generate


def _real_of(dtype: Any) -> Any:
    return getattr(dtype, "underlying_float", dtype)


def _complex_of(dtype: Any) -> Any:
    return types.complex128 if dtype == types.float64 else types.complex64


@intrinsic
def zero(_: Any, like: Any) -> Any:
    """Emit `simd.zero`."""
    lanes = Lanes(like.dtype, 2)
    return lanes(like), lambda context, *_: ir.Constant(context.get_value_type(lanes), None)


def _addresses(context: Any, builder: Any, signature: Any, values: Any, whole: bool) -> Parts:
    """Where the two parts lie: of a panel's line if `whole`, else of one entry."""
    kind, dtype = signature.args[0], _real_of(signature.args[0].dtype)
    array, width = context.make_array(kind)(context, builder, values[0]), Lanes(dtype, 2).width
    data = builder.bitcast(array.data, context.get_value_type(dtype).as_pointer())
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    constant, lane = row.type, row.type(0)
    if not whole:
        lane = context.cast(builder, values[2], signature.args[2], types.intp)
    if kind.ndim == 4 and not whole:  # a stack of panels: `lane` counts through all columns
        panel, lane = builder.udiv(lane, constant(width)), builder.urem(lane, constant(width))
        row = builder.add(builder.mul(panel, builder.extract_value(array.shape, 1)), row)
    line = builder.gep(data, [builder.mul(row, constant(2 * width))], inbounds=True)
    first = builder.gep(line, [lane], inbounds=True)
    pointers = [first, builder.gep(first, [constant(width)], inbounds=True)]
    if whole:
        vector = ir.VectorType(context.get_value_type(dtype), width)
        return [builder.bitcast(pointer, vector.as_pointer()) for pointer in pointers]
    return pointers


def _reader(whole: bool) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _addresses(context, builder, signature, values, whole)
        return _struct(builder, [builder.load(p, align=4) for p in pointers])

    return generate


def _writer(whole: bool) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for part, pointer in enumerate(_addresses(context, builder, signature, values, whole)):
            builder.store(builder.extract_value(values[-1], part), pointer, align=4)

    return generate


@intrinsic
def load(_: Any, panel: Any, row: Any) -> Any:
    """Emit `simd.load`."""
    return Lanes(_real_of(panel.dtype), 2)(panel, row), _reader(whole=True)


@intrinsic
def regroup(_: Any, line: Any) -> Any:
    """Emit `simd.regroup`."""

    def formula(builder: Any, halves: Parts) -> Parts:
        kind, lanes = ir.VectorType(_INDEX, line.width), list(range(2 * line.width))
        return [builder.shuffle_vector(*halves, ir.Constant(kind, lanes[i::2])) for i in (0, 1)]

    return line(line), _lanewise(formula)


@intrinsic
def store(_: Any, panel: Any, row: Any, line: Any) -> Any:
    """Emit `simd.store`."""
    return types.void(panel, row, Lanes(panel.dtype, 2)), _writer(whole=True)


@intrinsic
def get(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Emit `simd.get`."""
    return _complex_of(matrix.dtype)(matrix, row, column), _reader(whole=False)


@intrinsic
def put(_: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    """Emit `simd.put`."""
    return types.void(matrix, row, column, _complex_of(matrix.dtype)), _writer(whole=False)
