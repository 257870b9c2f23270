"""Reading a picture, scoring a restored one, and laying out the panels."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import skimage.data
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image, ImageOps
from skimage.metrics import structural_similarity
from skimage.transform import resize

Array = NDArray[Any]

SMALLEST_SIDE = 8
_PANEL_PIXELS = 320


def load(path: Path | None, size: int) -> Array:
    """Rows x columns x channels, from 0 to 255, with the longer side resized to `size`."""
    pixels = skimage.data.astronaut() if path is None else _read(path)
    pixels = np.atleast_3d(pixels).astype(float)
    shape = [round(side * size / max(pixels.shape[:2])) for side in pixels.shape[:2]]
    if min(shape) < SMALLEST_SIDE:
        raise ValueError(f"at --size {size} the picture is under {SMALLEST_SIDE} pixels across")
    channels = [resize(channel, shape) for channel in pixels.transpose(2, 0, 1)]
    return np.stack(channels, axis=2)


def _read(path: Path) -> Array:
    try:
        with Image.open(path) as opened:
            picture = ImageOps.exif_transpose(opened)
    except FileNotFoundError:
        raise ValueError(f"{path} does not exist") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise ValueError(f"{path} is not a picture that can be read ({error})") from None
    if picture.mode.startswith(("I", "F")):
        values = np.asarray(picture, float)
        if not np.isfinite(values).all():
            raise ValueError(f"{path} has pixels that are not finite")
        return values * (255 / max(values.max(), 1 if picture.mode == "F" else 65535))
    on_white = Image.alpha_composite(
        Image.new("RGBA", picture.size, "white"), picture.convert("RGBA")
    )
    return np.asarray(on_white.convert("L" if picture.mode in ("1", "L", "LA") else "RGB"))


def scores(restored: Array, original: Array) -> tuple[float, float]:
    """PSNR and SSIM of the picture as it is shown: clipped to 0 to 255."""
    shown = np.clip(restored, 0, 255)
    mean_square = max(float(np.mean((shown - original) ** 2)), 1e-12)
    ssim = structural_similarity(original, shown, data_range=255, channel_axis=2)
    return 10 * math.log10(255**2 / mean_square), float(ssim)


def thumbnail(picture: Array) -> Array:
    eight_bit = np.clip(picture, 0, 255).round().astype(np.uint8)
    small = Image.fromarray(eight_bit[..., 0] if picture.shape[2] == 1 else eight_bit)
    # Averaging would hide the noise that the methods differ in.
    small.thumbnail((_PANEL_PIXELS, _PANEL_PIXELS), Image.Resampling.NEAREST, reducing_gap=None)
    return np.asarray(small)


def save_panels(panels: list[tuple[str, Array]], path: Path) -> None:
    columns = min(len(panels), 4)
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(2.8 * columns, 3.2 * rows), layout="constrained")
    for index, (title, picture) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, index)
        axes.imshow(picture, cmap="gray", vmin=0, vmax=255, interpolation="nearest")
        axes.set_title(title, fontsize=10)
        axes.set_axis_off()
    figure.savefig(path, dpi=100)
