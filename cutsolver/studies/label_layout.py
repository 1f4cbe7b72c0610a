"""Where a link stands in the label of a matrix, in memory and on disk."""

from typing import NamedTuple


class LabelLayout(NamedTuple):
    """The axes of one matrix's label."""

    shape: tuple[int, ...]
    """(links,) for a matrix over links, and else the shape of the gain matrix on one channel."""
    rows_are_senders: bool
    channel_axis: int | None
    """The number of channels, if a link may be on several. Such a label has that axis in front."""

    @property
    def full_shape(self) -> tuple[int, ...]:
        """With any axis for the channel."""
        return self.shape if self.channel_axis is None else (self.channel_axis, *self.shape)

    def place(self, sender: str, receiver: str) -> tuple[int, ...]:
        """A link's place in `shape`. A matrix names its ends by number: '3', or 's3' and 'r3'."""
        sender_number = int(sender.removeprefix("s"))
        if len(self.shape) == 1:
            return (sender_number,)
        receiver_number = int(receiver.removeprefix("r"))
        if self.rows_are_senders:
            return sender_number, receiver_number
        return receiver_number, sender_number
