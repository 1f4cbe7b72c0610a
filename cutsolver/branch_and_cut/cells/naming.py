"""Names for the columns of a program for cells, as an exported file has them."""

import numpy as np

from cutsolver.branch_and_cut.cells.columns import Columns


def column_names(columns: Columns) -> list[str]:
    """x for each item and y for each signal; with radios, v for each link and u for each sender."""
    model = columns.model
    on_channel = [f"_c{channel}" if model.channels > 1 else "" for channel in range(model.channels)]
    at_step = [f"_s{step}" if model.rated else "" for step in columns.modes.step[columns.mode]]
    items = zip(columns.sender, columns.receiver, at_step, columns.channel, strict=True)
    names = [
        f"x_{sender}_{receiver}{step}{on_channel[channel]}"
        for sender, receiver, step, channel in items
    ]
    signals = zip(columns.signal_sender, columns.signal_channel, strict=True)
    names += [f"y_{sender}{on_channel[channel]}" for sender, channel in signals]
    if columns.has_radios:
        _, first_items = np.unique(columns.link, return_index=True)
        names += [f"v_{columns.sender[item]}_{columns.receiver[item]}" for item in first_items]
        names += [f"u_{sender}" for sender in np.unique(columns.signal_sender)]
    return names
