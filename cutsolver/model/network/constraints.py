"""Side constraints: linear rows over the links' 0/1 variables."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cutsolver.model.network.entries import require_known_keys
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arrays import Bools
from cutsolver.runtime.errors import InputError, located, quote, warn
from cutsolver.runtime.stored_names import exported

_KEYS = ("links", "coefficients", "lower", "upper")
_LARGEST = 1e100
"""Of a coefficient. Sums of many such still stay finite."""


@exported
@dataclass(frozen=True, init=False)
class Constraint:
    """lower <= sum of coefficients * x[links] <= upper, where x is 1 for a link that is on.

    Attributes:
        links: Indices into the instance's links, a mask over them, or (sender, receiver) pairs.
        coefficients: One number, or one for each of `links`.
        lower, upper: Either may be None.
    """

    links: tuple[Any, ...]
    coefficients: tuple[float, ...]
    lower: float | None
    upper: float | None

    def __init__(
        self,
        links: Iterable[Any],
        coefficients: ArrayLike = 1,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        if isinstance(links, str | Mapping):
            raise InputError(f"links must be a list, not {quote(links)}")
        links = links.tolist() if isinstance(links, np.ndarray) else links
        listed = tuple(validation.iterable(links, "links"))
        count = sum(listed) if _is_mask(listed) else len(listed)
        values = validation.one_each(
            coefficients, count, "coefficients", "links[{}]".format, signed=True
        ).tolist()
        lower = _side(lower, "lower", -math.inf)
        upper = _side(upper, "upper", math.inf)
        if lower is None and upper is None:
            raise InputError("a constraint needs a lower or an upper side")
        if lower is not None and upper is not None and lower > upper:
            raise InputError(f"the lower side {lower:g} is over the upper side {upper:g}")
        if max(map(abs, values), default=0) > _LARGEST:
            raise InputError(f"a coefficient is over the limit of {_LARGEST:g}")
        vars(self).update(links=listed, coefficients=tuple(values), lower=lower, upper=upper)


def checked_constraints(
    given: Any, count: int, index_of: Callable[[Any], int]
) -> tuple[Constraint, ...]:
    """The constraints, with their links as distinct indices. `index_of` finds one by its ends."""
    if given is None or isinstance(given, Constraint | Mapping):
        given = [] if given is None else [given]
    checked = []
    for place, each in enumerate(validation.iterable(given, "constraints")):
        with located(f"constraints[{place}]"):
            checked.append(_by_index(constraint_of(each), count, index_of))
    return tuple(checked)


def checked_required(given: Any, count: int) -> Bools | None:
    """The mask of the required links, or None if there are none.

    True and False hold for every link. A list with one 0 or 1 for each of the `count` links is a
    mask, and any other list holds distinct indices.
    """
    if given is None:
        return None
    listed = list(given) if isinstance(given, set | frozenset) else validation.plain_array(given)
    values = validation.float_array(listed, "required")
    kind = np.asarray(listed).dtype.kind
    if values.ndim == 0 and kind != "b":
        raise InputError(
            f"required={quote(given)} is ambiguous; give a list of indices, such as "
            f"[{values.item():g}], or True for every link"
        )
    if values.shape in ((), (count,)) and np.isin(values, (0, 1)).all():
        mask = np.full(count, values > 0)
        could_be_indices = kind in "iu" and sorted(values.tolist()) == list(range(count))
        if could_be_indices and count:
            warn(f"required={quote(given)} is taken as a mask, and not as indices")
    else:
        mask = np.isin(np.arange(count), values)
        if values.ndim != 1 or kind == "b" or mask.sum() != values.size:
            raise InputError(
                f"required must be a mask over the {count:,} links or distinct indices of them, "
                f"not {quote(given)}"
            )
    return mask if mask.any() else None


def constraint_of(given: Any) -> Constraint:
    """A constraint, from one or from a mapping with its keywords."""
    if isinstance(given, Constraint):
        return given
    if not isinstance(given, Mapping) or "links" not in given:
        raise InputError(f"expected a Constraint, or its links and sides, not {quote(given)}")
    require_known_keys(given, _KEYS)
    return Constraint(**given)


def _by_index(given: Constraint, count: int, index_of: Callable[[Any], int]) -> Constraint:
    """The constraint with its links as indices, whether they were a mask, ends or indices."""
    links = given.links
    if _is_mask(links):
        if len(links) != count:
            raise InputError(f"a mask needs {count:,} entries, but has {len(links):,}")
        links = tuple(np.flatnonzero(links).tolist())
    elif not all(type(link) is int and 0 <= link < count for link in links):
        links = tuple(
            validation.whole(link, "a link's index", 0, count - 1)
            if isinstance(link, numbers.Real)
            else index_of(link)
            for link in links
        )
    if len(set(links)) < len(links):
        twice = next(link for link in links if links.count(link) > 1)
        raise InputError(f"the link {twice} is named twice; a mask must hold True and False")
    if links is given.links:
        return given
    return Constraint(links, given.coefficients, given.lower, given.upper)


def _is_mask(links: tuple[Any, ...]) -> bool:
    return bool(links) and all(isinstance(link, bool | np.bool_) for link in links)


def _side(value: Any, name: str, absent: float) -> float | None:
    if value is None or (isinstance(value, float) and value == absent):
        return None
    return validation.real(value, name)
