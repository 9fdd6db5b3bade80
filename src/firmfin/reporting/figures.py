"""The figures' common style, and saving them with the same bytes every time."""

import io
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler

from firmfin.errors import InputError
from firmfin.reporting.exhibits import SYNTHETIC

COLOURS = ("#1f5fa8", "#c0392b", "#2a7f62", "#b7791f", "#6b4c9a", "#5b6575")


def use_house_style() -> None:
    """Ignore the user's matplotlibrc, and draw without a screen."""
    matplotlib.rcdefaults()
    matplotlib.use("agg")
    matplotlib.rcParams.update(
        {
            "axes.prop_cycle": cycler(color=COLOURS),
            "axes.spines.right": False,
            "axes.spines.top": False,
            "axes.titlesize": 10,
            "figure.constrained_layout.use": True,
            "figure.max_open_warning": 0,
            "font.size": 9,
            "legend.frameon": False,
            "lines.markersize": 4,
            "pdf.fonttype": 42,
        }
    )


def save_figure(drawing: Any, stem: Path, *, synthetic: bool = False) -> None:
    """Write PNG and PDF. The label is drawn in, so it travels with the image."""
    if isinstance(drawing, Mapping):
        return _save_ready(drawing, stem, synthetic)
    if synthetic:
        drawing.text(1, 1.005, SYNTHETIC, ha="right", va="bottom", color=COLOURS[3], weight="bold")
    drawing.savefig(f"{stem}.png", dpi=140, bbox_inches="tight", metadata={"Software": None})
    # The first save settled the layout; solving it again would double the time.
    drawing.set_layout_engine("none")
    drawing.savefig(f"{stem}.pdf", bbox_inches="tight", metadata={"CreationDate": None})
    return None


def _save_ready(files: Mapping[str, bytes], stem: Path, synthetic: bool) -> None:
    """Keep a script's own files, and make the missing format from the other."""
    from matplotlib.figure import Figure
    from PIL import Image

    png = files.get("png") or _first_page(files["pdf"], stem.name)
    if synthetic or "pdf" not in files:
        try:
            image = Image.open(io.BytesIO(png))
            pixels = image.convert("RGBA")
        except OSError:
            raise InputError(
                f"The picture of {stem.name!r} is no PNG file. Check its script."
            ) from None
        dpi = image.info.get("dpi", (0,))[0] or 140
        drawing = Figure(figsize=(image.width / dpi, image.height / dpi))
        drawing.set_layout_engine("none")
        axes = drawing.add_axes((0, 0, 1, 1))
        axes.imshow(pixels, interpolation="none")
        axes.set_axis_off()
        save_figure(drawing, stem, synthetic=synthetic)
    if not synthetic:
        for suffix, content in {**files, "png": png}.items():
            Path(f"{stem}.{suffix}").write_bytes(content)


def _first_page(pdf: bytes, name: str) -> bytes:
    if not shutil.which("pdftoppm"):
        raise InputError(
            f"The report needs {name!r} as a PNG too. Have the script save one, or install poppler."
        )
    command = ["pdftoppm", "-png", "-r", "140", "-singlefile", "-"]
    done = subprocess.run(command, input=pdf, capture_output=True)
    if done.returncode or not done.stdout:
        raise InputError(f"The picture of {name!r} is no readable PDF file. Check its script.")
    return done.stdout
