"""A model as a plain list of choices. An *item* is a link on a channel at a power."""

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.groups import groups_of
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats, Ints


def items_of(model: Model, links: Ints) -> Activation:
    if model.channels == 1 and model.levels is None and model.instance.channel_labels is None:
        return Activation(links)
    levels, parts = model.levels_of(links), [Activation(links[:0], links[:0], np.empty(0))]
    for group in groups_of(model):
        place, level = np.nonzero(levels * group.allowed[links, None])
        for number in group.numbers:
            parts.append(Activation(links[place], 0 * place + number, levels[place, level]))
    items = Activation.joined(parts)
    return items._replace(powers=None) if model.levels is None else items


def couplings(instance: Instance, items: Activation) -> tuple[Floats, Floats, Floats]:
    """Interference at [victim, cause] and noise, both over the victim's signal; and the SNR."""
    senders, receivers = instance.senders[items.links], instance.receivers[items.links]
    channels = set_verifier.channels_of(items)
    if instance.channel_gains is None or instance.channel_noise is None:
        gain, noise = instance.gain[senders, receivers[:, None]], instance.noise[receivers]
    else:
        gain = instance.channel_gains[channels[:, None], senders, receivers[:, None]]
        noise = instance.channel_noise[channels, receivers]
    sent = set_verifier.powers(instance, items)
    noise = noise + own_interference(instance, items.links, sent)
    heard = gain * sent * (channels[:, None] == channels)
    with np.errstate(all="ignore"):
        signal = heard.diagonal().copy()
        heard, alone, noise = heard / signal[:, None], signal / noise, noise / signal
    np.fill_diagonal(heard, 0)
    return heard, noise, alone


def clashes(model: Model, links: Ints) -> Bools:
    usable = usable_loads(model.instance)
    return usable.subset(np.searchsorted(usable.link, links)).sharing_a_node()
