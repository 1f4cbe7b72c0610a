"""A list of instances in the place of a stack of matrices."""

import hashlib
from collections.abc import Sequence
from typing import Any

from cutsolver.model.digest import digest_of
from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.model.network.variants import variant
from cutsolver.model.options import ProblemOptions
from cutsolver.model.results.result import ActiveLink
from cutsolver.model.views import on_channels
from cutsolver.runtime.errors import InputError, counted, located, quote
from cutsolver.studies.label_layout import LabelLayout
from cutsolver.studies.stacks.network_stack import NetworkStack, matrix_name


class InstanceStack(NetworkStack):
    """Instances with equal numbers of links and of channels. Their labels are over the links."""

    def __init__(
        self, instances: Sequence[Any], options: dict[str, Any], problem_channels: int
    ) -> None:
        stated = [keyword for keyword, value in options.items() if value is not None]
        if stated:
            raise InputError(
                f"{stated[0]} cannot be combined with a list of instances, which hold their own "
                "values; change those with Instance.replace"
            )
        self._instances: list[Instance] = []
        sizes = []
        for index, given in enumerate(instances):
            if not isinstance(given, Instance):
                raise InputError(
                    f"{matrix_name(index)} must be an Instance, as the first is; not {quote(given)}"
                )
            with located(matrix_name(index)):
                instance, channels = on_channels(given, problem_channels)
            self._instances.append(instance)
            sizes.append((instance.link_count, channels))
        _require_one_size(sizes)

        links, channels = sizes[0]
        has_radios = any(instance.radios is not None for instance in self._instances)
        channel_axis = channels if has_radios and channels > 1 else None
        self.count = len(instances)
        self.channels = channels if channels > 1 else None
        self.layout = LabelLayout((links,), rows_are_senders=True, channel_axis=channel_axis)

    def instance(self, index: int) -> Instance:
        """A copy with a set-up of its own, which no thread shares and the list does not keep."""
        copy = variant(self._instances[index])
        copy.name = matrix_name(index)
        return copy

    def cell(self, index: int, link: ActiveLink) -> tuple[int, tuple[int, ...]]:
        names = self._instances[index].channel_labels
        channel = int(link.channel) if names is None else names.index(link.channel)
        return channel, (link.index,)

    def common_keywords(self, problem: ProblemOptions) -> dict[str, Any]:
        return dict(problem.stated)

    def fingerprint(self) -> dict[str, str]:
        digest = hashlib.sha256()
        for index, instance in enumerate(self._instances):
            if details(instance).function is not None:
                raise InputError(
                    f"{matrix_name(index)}: a checkpoint cannot be combined with an SINR "
                    "function, which a later run could not recognise"
                )
            digest.update(digest_of(instance).encode())
        return {"instances": digest.hexdigest()}

    @property
    def has_levels(self) -> bool:
        return any(instance.levels is not None for instance in self._instances)

    @property
    def may_have_negative_values(self) -> bool:
        return any(
            instance.cost is not None or instance.weights.min(initial=0) < 0
            for instance in self._instances
        )


def _require_one_size(sizes: list[tuple[int, int]]) -> None:
    """`sizes` holds each instance's numbers of links and of channels."""

    def in_words(links: int, channels: int) -> str:
        return f"{counted(links, 'link')} on {counted(channels, 'channel')}"

    for index, size in enumerate(sizes):
        if size != sizes[0]:
            raise InputError(
                f"the instances are of mixed sizes: {matrix_name(index)} has {in_words(*size)}, "
                f"but {matrix_name(0)} has {in_words(*sizes[0])}; labels are arrays of one shape, "
                "so group the instances by size, and make one call for each group"
            )
