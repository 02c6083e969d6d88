"""Lets kernels pass a named tuple of many arrays as one argument.

numba takes such a tuple apart at every call, into several numbers for each array, and puts it together again
in the callee. Inlining removes all that, but writing and reading the code takes half of the time to compile.
"""

from typing import Any, TypeVar

from numba import typeof, types
from numba.extending import models, register_model, typeof_impl

Class = TypeVar("Class", bound=type)


class _Bundle(types.NamedTuple):  # type: ignore[misc]
    pass


@register_model(_Bundle)
class _BundleModel(models.TupleModel):  # type: ignore[misc]
    def get_argument_type(self) -> Any:
        return self.get_value_type()

    def as_argument(self, _builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


def bundle(cls: Class) -> Class:
    """Mark a named tuple that only Python makes."""
    typeof_impl.register(cls)(lambda value, _context: _Bundle([typeof(each) for each in value], cls))
    return cls
