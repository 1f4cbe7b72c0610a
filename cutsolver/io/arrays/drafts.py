"""The readers of arrays: from a file or a loaded array to a network's draft, or to a stack."""

from collections.abc import Sequence

import numpy as np

from cutsolver.io.arrays import matrices
from cutsolver.io.arrays.array_files import Loaded, load_network
from cutsolver.io.arrays.variables import Array
from cutsolver.io.fields.draft import Draft
from cutsolver.io.options import ReadOptions
from cutsolver.io.tables.table import Table


def array_file_draft(data: bytes, options: ReadOptions) -> Draft | Array:
    return array_draft(load_network(data, options), options)


def array_draft(loaded: Loaded, options: ReadOptions) -> Draft | Array:
    """A stack stays an array, so that its networks can be built one at a time."""
    if isinstance(loaded.content, Table):
        return Draft.of(loaded.content, options)
    array = matrices.arranged(loaded.content, options, loaded.stacked)
    if matrices.is_stack(array, options):
        matrices.doubt_units(array, options)
        return array
    return Draft(matrix_draft(array, None, options).fields | loaded.by_vertex)


def matrix_draft(matrix: Array, ids: Sequence[str] | None, options: ReadOptions) -> Draft:
    matrices.doubt_units(np.asarray(matrix), options)
    return Draft(matrices.matrix_fields(matrix, options, ids))
