"""Where a vector lies in an array. Numba's bounds checks do not reach our own instructions."""

from typing import Any

from numba.core import cgutils


def vector_address(
    context: Any, builder: Any, array_type: Any, array: Any, offset: Any, vector_type: Any
) -> Any:
    """Emit a pointer to the vector that starts at the flat `offset` of a contiguous array.

    Under NUMBA_BOUNDSCHECK, a vector that is not wholly inside the array raises IndexError.
    """
    fields = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        last = builder.add(offset, offset.type(vector_type.count - 1))
        for index in (offset, last):
            cgutils.do_boundscheck(context, builder, index, fields.nitems)
    first_entry = builder.gep(fields.data, [offset])
    return builder.bitcast(first_entry, vector_type.as_pointer())
