"""From a recipe, SET:FAMILY:SIZE...:SEED, to a network and the problem that its set poses.

The sizes are the family's whole parameters, in order. In the set `channels`, a family without
channels of its own takes their number as one more size, as in `channels:mesh:80:2:1`.
"""

import hashlib
import inspect
import json
from typing import Any, NamedTuple

import common

import cutsolver
from cutsolver.io.library.sets import SETS
from cutsolver.io.library.shipped import ShippedNetwork
from cutsolver.io.writing import native_text
from cutsolver.model.families import FAMILIES

_GAIN_DIGITS = 4
"""Significant digits of a stored gain. More make the wheel larger; these are good to 0.003 dB."""
_FOR_RATES = ("d2d", "subbands", "gaussian", "adhoc", "rooms", "vehicles", "carriers")
_CARRIER_LEVELS = [1, 0.5, 0.25]
_SUFFIXES = {"powers": "-powers", "frames": "-frame"}
"""These sets pose another problem on a network that a plain name may already stand for."""


class Recipe(NamedTuple):
    """All that is needed to make an entry, and to name it."""

    set: str
    family: str
    sizes: tuple[int, ...]
    seed: int

    @classmethod
    def of(cls, text: str) -> "Recipe":
        parts = text.split(":")
        if len(parts) < 4 or not all(part.isdecimal() for part in parts[2:]):
            raise SystemExit(f"{text} is neither in the library nor SET:FAMILY:SIZE...:SEED")
        set_name, family, *sizes, seed = parts
        if set_name not in SETS or family not in FAMILIES:
            raise SystemExit(f"{text}: the set or the family is unknown")
        recipe = cls(set_name, family, tuple(map(int, sizes)), int(seed))
        if len(sizes) != len(recipe._size_names):
            raise SystemExit(f"{text}: the sizes must be {', '.join(recipe._size_names)}")
        return recipe

    def __str__(self) -> str:
        return ":".join(map(str, (self.set, self.family, *self.sizes, self.seed)))

    @property
    def name(self) -> str:
        sizes = "x".join(map(str, self.sizes))
        return f"{self.family}-{sizes}-{self.seed}{_SUFFIXES.get(self.set, '')}"

    @property
    def _family_sizes(self) -> list[str]:
        parameters = inspect.signature(FAMILIES[self.family]).parameters.values()
        return [each.name for each in parameters if each.annotation is int and each.name != "seed"]

    @property
    def _has_identical_channels(self) -> bool:
        return self.set == "channels" and "channels" not in self._family_sizes

    @property
    def _size_names(self) -> list[str]:
        if self._has_identical_channels:
            return [*self._family_sizes, "channels"]
        return self._family_sizes

    def make(self) -> tuple[ShippedNetwork, bytes]:
        """The entry's line of the index, and the content of its file."""
        document = json.loads(native_text(self._network()))
        document["name"] = self.name
        gain = document.get("gain", {})
        for key in gain.keys() & {"matrix", "matrices"}:
            gain[key] = _rounded(gain[key])
        content = json.dumps(document, separators=(",", ":")).encode()
        digest = hashlib.sha256(content).hexdigest()
        command = "schedule" if self.set == "frames" else "solve"
        network = ShippedNetwork(self.name, self.set, command, self._options(), str(self), digest)
        return network, content

    def _network(self) -> cutsolver.Instance:
        if self.set == "paper":  # Those whose certificates are in instances/.
            return common.mesh(*self.sizes, self.seed)
        sizes = dict(zip(self._family_sizes, self.sizes, strict=False))
        network = cutsolver.generate(self.family, seed=self.seed, **sizes)
        if self.set != "graphs":
            return network
        conflicts = network.loads[:, network.senders] > 1
        return cutsolver.Instance.from_conflict_graph(conflicts | conflicts.T)

    def _options(self) -> dict[str, Any]:
        if self.set == "frames":
            return {"rates": "fixed"}
        options: dict[str, Any] = {}
        if self.family in _FOR_RATES:
            options["objective"] = "rate"
        if self.set == "powers":
            options["power_control"] = True
        if self.family == "carriers":
            options["power_levels"] = _CARRIER_LEVELS
        if self._has_identical_channels:
            options["channels"] = self.sizes[-1]
        return options


def _rounded(gains: Any) -> Any:
    if isinstance(gains, list):
        return [_rounded(each) for each in gains]
    return float(f"{gains:.{_GAIN_DIGITS}g}") if gains else 0.0
