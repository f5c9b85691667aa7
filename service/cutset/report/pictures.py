"""Matplotlib figures as pictures inside the report's own file."""

import base64
import io
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

INK = "#1b2430"
MUTED = "#566270"
RULE = "#d5dbe1"
GREY = "#9aa6b2"
BLUE = "#005a8f"
ORANGE = "#c9560b"
MM_PER_INCH = 25.4
_DOTS_PER_INCH = 240
_TINTS = (1, 0.65, 0.3)
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\x7f\ud800-\udfff\ufffe\uffff]")
_FONTS = "'Helvetica Neue', Helvetica, Arial, 'Liberation Sans', sans-serif"
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # Dollar signs in an id are not a formula.
    "svg.fonttype": "none",
    "svg.hashsalt": "cutset",
    "font.family": "DejaVu Sans",
    "font.size": 8,
    "text.color": INK,
    "axes.labelcolor": MUTED,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "agg.path.chunksize": 20_000,
}
_STYLE_LOCK = threading.Lock()


@contextmanager
def figure(width_mm: float, height_mm: float) -> Iterator[Figure]:
    """Yield a figure in the report's style, whatever the user's own Matplotlib settings. Save it inside the block."""
    # The settings belong to the whole process, in which a server may be writing two reports.
    with _STYLE_LOCK, matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The reader's browser draws the text, so a letter that Matplotlib's own font lacks does no harm.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield Figure(figsize=(width_mm / MM_PER_INCH, height_mm / MM_PER_INCH))


def as_svg(drawn: Figure) -> str:
    """Return a figure as the data address of an SVG picture. A browser runs no script in a picture."""
    file = io.StringIO()
    drawn.savefig(file, format="svg", transparent=True, metadata={"Date": None, "Creator": None})
    text = _NOT_XML.sub(" ", file.getvalue()).replace("px 'DejaVu Sans'", f"px {_FONTS}")
    text = text.replace("font-family: 'DejaVu Sans'", f"font-family: {_FONTS}")
    return _address("image/svg+xml", text.encode())


def as_png(drawn: Figure, colours: Sequence[str]) -> str:
    """Return a figure as the data address of a PNG picture, in tints of these colours alone to keep it small."""
    drawn.set_dpi(_DOTS_PER_INCH)
    pixels, size = FigureCanvasAgg(drawn).print_to_buffer()  # type: ignore[no-untyped-call]
    tints = [round(255 * (1 - tint * (1 - part))) for colour in colours for tint in _TINTS for part in to_rgb(colour)]
    palette = Image.new("P", (1, 1))
    palette.putpalette([255, 255, 255, *tints])
    picture = Image.frombytes("RGBA", size, pixels).convert("RGB").quantize(palette=palette, dither=Image.Dither.NONE)
    file = io.BytesIO()
    picture.save(file, "PNG")
    return _address("image/png", file.getvalue())


def _address(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"
