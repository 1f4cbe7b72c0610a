"""A stack of matrices over links in memory, with a radio that may differ by matrix and by link."""

from typing import Any

import numpy as np

from cutsolver.checking.decision_rule import as_array
from cutsolver.checking.stack_rule import Pairs
from cutsolver.formats.reading import read_options
from cutsolver.network.instance import Instance
from cutsolver.support.errors import InputError, located
from cutsolver.support.validation import choose

_BY_LINK = ("power", "noise", "threshold", "weights")
_SHARED = (
    "power_dbm",
    "noise_dbm",
    "threshold_db",
    "snr_gap",
    "snr_gap_db",
    "min_power",
    "min_power_dbm",
    "rate_table",
)
STACK_OPTIONS = ("rows", *_BY_LINK, *_SHARED)


class LinkStack:
    """It copies no more than the matrices that are asked for, so the gains may be a memory map."""

    def __init__(self, gains: Any, options: dict[str, Any]) -> None:
        self._gains = as_array(gains, "the gains")
        shape = self._gains.shape
        if len(shape) != 3 or shape[1] != shape[2]:
            raise InputError(f"the gains must have the shape (matrices, links, links), not {shape}")
        if options.get("rows") is None:
            raise InputError(
                "say which axis of each matrix sends: rows='sender' or rows='receiver'"
            )
        self.count, self.size = shape[:2]
        self._rows = choose("rows", options["rows"], ("sender", "receiver"))
        self.shared = read_options({key: options.get(key) for key in _SHARED}).overrides()
        self._by_link: dict[str, np.ndarray] = {}
        for key in _BY_LINK:
            if key in self.shared and options.get(key) is not None:
                raise InputError(f"give {key} in decibels or linear, not both")
            if (given := self.shared.pop(key, options.get(key))) is not None:
                self._by_link[key] = self._spread(as_array(given, key), key)

    def instance(self, index: int) -> Instance:
        own = {key: values[index].astype(float) for key, values in self._by_link.items()}
        with located(name := f"gains[{index}]"):
            matrix = self._gains[index].astype(float)
            return Instance.from_link_gains(
                matrix, rows=self._rows, name=name, **own, **self.shared
            )

    def pairs(self, block: slice) -> Pairs:
        gains = self._gains[block] if self._rows == "sender" else self._gains[block].swapaxes(1, 2)
        power, noise, threshold, weight = (
            np.array(self._by_link[key][block], float, order="C")
            if key in self._by_link
            else np.full(gains.shape[:2], absent)
            for key, absent in zip(_BY_LINK, (np.nan, np.nan, 0.0, 1.0), strict=True)
        )
        with np.errstate(all="ignore"):
            heard = np.where(
                (gains < 0) | (power[:, :, None] < 0), np.nan, gains * power[:, :, None]
            )
        return Pairs(np.ascontiguousarray(heard), noise, threshold, weight)

    def _spread(self, values: np.ndarray, name: str) -> np.ndarray:
        try:
            return np.broadcast_to(values, (self.count, self.size))
        except ValueError:
            raise InputError(
                f"{name} must be one number, or have the shape ({self.size},), ({self.count}, 1) "
                f"or ({self.count}, {self.size}); not {values.shape}"
            ) from None
