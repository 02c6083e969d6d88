"""An operation on memory that numba lacks."""

from typing import Any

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
