"""Figures without pyplot, so that no window opens and no global state changes."""

import io
import warnings
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from cutsolver.formats import files
from cutsolver.reports.markup import printable
from cutsolver.support.errors import InputError

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
"""From Okabe and Ito's palette, which colour-blind readers can tell apart."""
_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps")


def new_axes(width: float = 7, height: float = 4.5) -> Any:
    return Figure((width, height), layout="constrained").subplots()


def line_style(series: int) -> dict[str, Any]:
    dashes = ("-", "--", "-.", ":")[series % 4]
    return {"color": COLOURS[series % len(COLOURS)], "linestyle": dashes, "linewidth": 1.8}


def literal(text: str, width: int = 40) -> str:
    """A user's text as a label: no mathematics, no control characters, and not too long."""
    text = printable(text)
    return (text if len(text) <= width else "…" + text[1 - width :]).replace("$", r"\$")


def require_picture(target: files.Source) -> None:
    if Path(target).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{target}: a picture's name must end in {', '.join(_SUFFIXES)}")


def save(axes: Any, target: files.Source) -> None:
    picture = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"pdf.fonttype": 42}):  # Publishers ban type 3.
        warnings.filterwarnings("ignore", "Glyph")  # A letter that the font lacks shows as a box.
        axes.figure.savefig(picture, dpi=130, format=Path(target).suffix[1:].lower())
    files.write_bytes(target, picture.getvalue())
