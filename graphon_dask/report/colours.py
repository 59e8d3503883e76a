"""Colours for groups, which never repeat, and for amounts."""

import colorsys

import numpy as np

# The first six are Okabe and Ito's, which readers with any colour vision can tell apart.
PALETTE = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#33333D", "#C9C42B"),
    *("#7040C0", "#8A5A2B", "#8FD18A", "#A3123A", "#1B2A80", "#FFB3A7", "#0B5D4E", "#B8A6F0"),
    *("#FF2E93", "#6B7A1E", "#25DCD0", "#6C8796"),
)
# From none to most, and from much less through equal to much more.
AMOUNTS = ("#FBF8EC", "#BFE0B0", "#4FB0AE", "#2467A5", "#141B52")
CHANGES = ("#1F5A9E", "#8FBBDC", "#F7F7F7", "#F0A482", "#AE1F2C")
# Steps of this share of the colour wheel never return to a hue, and keep neighbours far apart.
GOLDEN_RATIO = 0.618034


def colour(label: int) -> str:
    """Return the colour of a cluster or group, as "#rrggbb"."""
    if label < len(PALETTE):
        return PALETTE[label]
    hue = label * GOLDEN_RATIO % 1
    lightness = 0.35 + 0.15 * (label % 3)
    return _hex(255 * np.array(colorsys.hls_to_rgb(hue, lightness, 0.6)))


def shades(shares: np.ndarray, ramp: tuple[str, ...]) -> list[str]:
    """Interpolate a ramp's colour at each share from 0 to 1."""
    stops = np.array([list(bytes.fromhex(stop.removeprefix("#"))) for stop in ramp])
    channels = [np.interp(shares, np.linspace(0, 1, len(ramp)), channel) for channel in stops.T]
    return [_hex(rgb) for rgb in np.column_stack(channels)]


def _hex(rgb: np.ndarray) -> str:
    return "#" + rgb.round().astype(np.uint8).tobytes().hex()
