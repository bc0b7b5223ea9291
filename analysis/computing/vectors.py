"""What `lanes` are in a kernel: LLVM's vectors, which it fits to whatever processor it finds."""

import operator
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

BYTES = 64

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any, count: int = 0) -> None:
        self.dtype, self.count = dtype, count or 8 * BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype}, {self.count})")


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Vector) -> None:
        one = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(one, kind.count))


@dataclass(frozen=True)
class _Call:
    """A call that is being turned into instructions."""

    context: Any
    builder: Any
    signature: Any
    values: Any

    def as_vectors(self, first: int = 0) -> list[Any]:
        """The arguments from `first` on, with each number repeated in all lanes."""
        kinds = self.signature.args[first:]
        wanted = _common(*kinds) or self.signature.return_type
        empty, vectors = self.context.get_value_type(wanted)(ir.Undefined), []
        for value, kind in zip(self.values[first:], kinds, strict=True):
            if kind == wanted:
                vectors.append(value)
                continue
            number = self.context.cast(self.builder, value, kind, wanted.dtype)
            alone = self.builder.insert_element(empty, number, cgutils.int32_t(0))
            zeros = ir.VectorType(cgutils.int32_t, wanted.count)(None)
            vectors.append(self.builder.shuffle_vector(alone, empty, zeros))
        return vectors

    def item(self, places: Iterable[tuple[Any, Any]]) -> Any:
        """An address in the first argument. Each axis's place is a value and its type."""
        context, builder, kind = self.context, self.builder, self.signature.args[0]
        array = context.make_array(kind)(context, builder, self.values[0])
        index = [context.cast(builder, *place, types.intp) for place in places]
        return cgutils.get_item_pointer(context, builder, kind, array, index)

    def address(self) -> Any:
        """Of the vector that starts in the first argument, at the second."""
        array, at, *_ = self.signature.args
        first = self.item(zip(cgutils.unpack_tuple(self.builder, self.values[1]), at, strict=True))
        vector = self.context.get_value_type(Vector(array.dtype))
        return self.builder.bitcast(first, vector.as_pointer())


@dataclass(frozen=True)
class Operation:
    result: Callable[..., Any]  # its type, from those of the arguments; None if they do not suit
    emit: Callable[[_Call], Any]

    def stand_for(self, function: Callable[..., Any], *patterns: tuple[Any, ...]) -> None:
        type_callable(function)(lambda _: self.result)
        for kinds in patterns:
            lower_builtin(function, *kinds)(lambda *parts: self.emit(_Call(*parts)))


def in_kernels(operation: Operation) -> Callable[[_Function], _Function]:
    def teach(function: _Function) -> _Function:
        operation.stand_for(function, (types.VarArg(types.Any),))
        return function

    return teach


def _common(*kinds: Any) -> Vector | None:
    """Numbers take the type of the lanes beside them. Lanes of two types do not mix."""
    others = {kind for kind in kinds if not isinstance(kind, types.Number)}
    only = others.pop() if len(others) == 1 else None
    return only if isinstance(only, Vector) else None


def _inside(array: Any, at: Any) -> Vector | None:
    return Vector(array.dtype) if array.layout == "C" and len(at) == array.ndim else None


def _store(call: _Call) -> Any:
    call.builder.store(call.values[2], call.address(), align=1)
    return call.context.get_dummy_value()


def _picked(array: Any, row: Any, columns: Any) -> Vector | None:
    kind = Vector(array.dtype)
    return kind if array.ndim == 3 and columns == Vector(types.int64, kind.count) else None


def _pick(call: _Call) -> Any:
    builder, kind, (_, row, columns) = call.builder, call.signature.return_type, call.values
    vector = call.context.get_value_type(kind)(ir.Undefined)
    for lane in map(cgutils.int32_t, range(kind.count)):
        column = builder.extract_element(columns, lane)
        at = (row, call.signature.args[1]), (column, types.int64), (lane, types.int32)
        vector = builder.insert_element(vector, builder.load(call.item(at)), lane)
    return vector


def _bits(call: _Call) -> Any:
    packed = call.builder.bitcast(call.values[0], ir.IntType(call.signature.args[0].count))
    return call.builder.zext(packed, ir.IntType(64))


load = Operation(_inside, lambda call: call.builder.load(call.address(), align=1))
store = Operation(lambda array, at, new: types.none if _inside(array, at) == new else None, _store)
pick = Operation(_picked, _pick)
spread = Operation(lambda one: Vector(types.unliteral(one)), lambda call: call.as_vectors()[0])
where = Operation(
    lambda chosen, yes, no: _common(yes, no),
    lambda call: call.builder.select(call.values[0], *call.as_vectors(first=1)),
)
bits = Operation(lambda chosen: types.int64, _bits)
lowest_bit = Operation(
    lambda number: number if number == types.int64 else None,
    lambda call: call.builder.cttz(call.values[0], cgutils.false_bit),
)


def _binary(instructions: dict[type, str], relation: str = "") -> Operation:
    """An operator, from the instruction for each kind of lane that has it."""

    def result(one: Any, other: Any) -> Vector | None:
        kind = _common(one, other)
        if kind is None or type(kind.dtype) not in instructions:
            return None
        return Vector(types.boolean, kind.count) if relation else kind

    def emit(call: _Call) -> Any:
        kind = next(one for one in call.signature.args if isinstance(one, Vector))
        instruction = getattr(call.builder, instructions[type(kind.dtype)])
        return (partial(instruction, relation) if relation else instruction)(*call.as_vectors())

    return Operation(result, emit)


_ORDERED = {types.Float: "fcmp_ordered", types.Integer: "icmp_signed"}
_OPERATORS: dict[Callable[..., Any], Operation] = {
    operator.add: _binary({types.Float: "fadd", types.Integer: "add"}),
    operator.sub: _binary({types.Float: "fsub", types.Integer: "sub"}),
    operator.mul: _binary({types.Float: "fmul"}),
    operator.truediv: _binary({types.Float: "fdiv"}),
    operator.and_: _binary({types.Boolean: "and_"}),
    operator.or_: _binary({types.Boolean: "or_"}),
    operator.lt: _binary(_ORDERED, "<"),
    operator.le: _binary(_ORDERED, "<="),
    operator.gt: _binary(_ORDERED, ">"),
    operator.ge: _binary(_ORDERED, ">="),
    operator.eq: _binary(_ORDERED, "=="),
    operator.ne: _binary(_ORDERED | {types.Float: "fcmp_unordered"}, "!="),
}
for _operator, _operation in _OPERATORS.items():
    _operation.stand_for(
        _operator, (Vector, Vector), (Vector, types.Number), (types.Number, Vector)
    )
