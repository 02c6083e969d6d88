"""Two things that numba has no words for."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def copy_record(_typing: Any, source: Any, target: Any) -> Any:
    """numba's own assignment moves a record byte by byte."""

    def build(context: Any, builder: Any, _signature: Any, pointers: Any) -> Any:
        size = context.get_constant(types.intp, source.size)
        cgutils.raw_memcpy(builder, pointers[1], pointers[0], size, 1)
        return context.get_dummy_value()

    return (types.void(source, target), build) if source == target else None


@intrinsic  # type: ignore[untyped-decorator]
def short_loop(_typing: Any) -> Any:
    """Keep the loop that calls this from being unrolled, at no cost when it runs.

    Unrolled, a loop of a few turns becomes several loops, and the processor mispredicts the end of each.
    LLVM leaves a loop alone if it holds a call that is marked as convergent.
    """

    def build(context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        nothing = ir.InlineAsm(ir.FunctionType(ir.VoidType(), []), "", "", side_effect=True)
        builder.call(nothing, [], attrs=("convergent", "nounwind", "readnone"))
        return context.get_dummy_value()

    return types.void(), build
