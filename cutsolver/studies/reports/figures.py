"""What all pictures share: their axes, colours and labels, and how they are saved.

Outside a notebook they avoid pyplot, so that no window opens and no global state changes.
"""

import io
import sys
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from cutsolver.io import files
from cutsolver.model.results.result import named_ends
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.errors import InputError
from cutsolver.studies.reports.markup import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
MOST_LABELS = 35
"""So many points of a network are named. More would make the names overlap."""
_DASHES = ("-", "--", "-.", ":")
_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def new_axes(width: float = 7, height: float = 4.5, panels: int = 1, *, shown: bool = False) -> Any:
    """The axes of a new figure, or an array of them. A notebook displays those to be `shown`."""
    if shown and _in_a_notebook():
        from matplotlib import pyplot

        _, axes = pyplot.subplots(1, panels, figsize=(width, height), layout="constrained")
        return axes
    return Figure((width, height), layout="constrained").subplots(1, panels)


def _in_a_notebook() -> bool:
    if "IPython" not in sys.modules:
        return False
    shell = sys.modules["IPython"].get_ipython()
    return hasattr(shell, "kernel")


def colour_of(series: int) -> str:
    """The colour of the method, channel or flow with this number."""
    return COLOURS[series % len(COLOURS)]


def line_style(series: int) -> dict[str, Any]:
    """The keywords for the curve with this number. Its dashes tell it apart in grey too."""
    dashes = _DASHES[series % len(_DASHES)]
    return {"color": colour_of(series), "linestyle": dashes, "linewidth": 1.8}


def literal(text: str, width: int = 40) -> str:
    """A user's text as a label: no mathematics, no control characters, and not too long."""
    text = printable(text)
    if len(text) > width:  # Ids tend to differ at their ends, so the middle goes.
        head_length = width // 2
        tail_length = width - 1 - head_length
        text = f"{text[:head_length]}…{text[len(text) - tail_length :]}"
    return text.replace("$", r"\$")


def link_label(sender: str, receiver: str) -> str:
    return " → ".join(map(literal, named_ends(sender, receiver).values()))


def name_point(ax: Any, label: str, place: Floats, places: Floats) -> None:
    """Label one of the `places`, towards their middle, so that a long text stays in the picture."""
    middle = (places[:, 0].min() + places[:, 0].max()) / 2
    if place[0] > middle:
        side = {"xytext": (-5, 5), "ha": "right"}
    else:
        side = {"xytext": (5, 5), "ha": "left"}
    ax.annotate(label, place, textcoords="offset points", size=8, zorder=5, **side)


def require_picture(target: files.Source) -> None:
    if Path(target).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target}: a picture's name must end in {', '.join(_SUFFIXES)}")


def save(axes: Any, target: files.Source) -> None:
    """Write the whole figure of these axes, in the format that the file's name ends in."""
    picture = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # Publishers ban type 3.
        warnings.filterwarnings("ignore", "Glyph")  # A letter that the font lacks shows as a box.
        axes.figure.savefig(picture, dpi=130, format=Path(target).suffix[1:].lower())
    files.write_bytes(target, picture.getvalue())
