"""Figures. Outside a notebook they avoid pyplot, so that no window opens and no state changes."""

import io
import sys
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from cutsolver.io import files
from cutsolver.model.results.result import named_ends
from cutsolver.runtime.errors import InputError
from cutsolver.studies.reports.markup import printable

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def new_axes(width: float = 7, height: float = 4.5, panels: int = 1, *, shown: bool = False) -> Any:
    """If they are to be `shown`, a notebook displays them when its cell ends."""
    shell = sys.modules["IPython"].get_ipython() if shown and "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        from matplotlib import pyplot

        return pyplot.subplots(1, panels, figsize=(width, height), layout="constrained")[1]
    return Figure((width, height), layout="constrained").subplots(1, panels)


def line_style(series: int) -> dict[str, Any]:
    dashes = ("-", "--", "-.", ":")[series % 4]
    return {"color": COLOURS[series % len(COLOURS)], "linestyle": dashes, "linewidth": 1.8}


def literal(text: str, width: int = 40) -> str:
    """A user's text as a label: no mathematics, no control characters, and not too long."""
    text = printable(text)
    if len(text) > width:  # Ids tend to differ at their ends.
        text = f"{text[: width // 2]}…{text[len(text) - (width - 1) // 2 :]}"
    return text.replace("$", r"\$")


def link_label(sender: str, receiver: str) -> str:
    return " → ".join(map(literal, named_ends(sender, receiver).values()))


def require_picture(target: files.Source) -> None:
    if Path(target).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target}: a picture's name must end in {', '.join(_SUFFIXES)}")


def save(axes: Any, target: files.Source) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # Publishers ban type 3.
        warnings.filterwarnings("ignore", "Glyph")  # A letter that the font lacks shows as a box.
        axes.figure.savefig(picture, dpi=130, format=Path(target).suffix[1:].lower())
    files.write_bytes(target, picture.getvalue())
