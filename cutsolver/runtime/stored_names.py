"""The names under which `pickle` stores our classes and functions.

A pickle names a class by its module. Ours are stored as members of the package itself, such as
`cutsolver.Result`, so that a pickle opens wherever the class has moved to.
"""

from typing import TypeVar

PACKAGE = "cutsolver"

_Class = TypeVar("_Class", bound=type)


def exported(kind: _Class) -> _Class:
    """Mark a class that the package itself offers, and have it pickled under that name."""
    kind.__module__ = PACKAGE
    return kind


def exported_privately(kind: _Class) -> _Class:
    """The same for a private class of which users get objects. Its name gains an underscore."""
    kind.__qualname__ = f"_{kind.__name__}"
    return exported(kind)
