"""Two operations on memory that numba lacks."""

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
def prefetch(_typing: Any, array: Any, _index: Any) -> Any:
    """Ask the processor to bring an element of a contiguous array into its nearest cache."""

    def build(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        to_read, nearest_cache, as_data = (cgutils.int32_t(flag) for flag in (0, 3, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *3 * [cgutils.int32_t]])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_read, nearest_cache, as_data])
        return context.get_dummy_value()

    return types.void(array, types.intp), build
