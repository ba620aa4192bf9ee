"""Two files' samples put in the same terms, so that they can be compared."""

import numpy as np

from frameden.images.layout import Samples
from frameden.images.picture import Picture
from frameden.images.units import black_of, holds_fractions, value_range
from frameden.metrics import default_data_range


def planes_like(picture: Picture, standard: Picture) -> tuple[Samples, tuple[str, ...]]:
    """`picture`'s planes in the units of `standard`, with NaN where missing, and what had to be changed."""
    planes, changes = picture.planes, []
    if (picture.colour == "white-is-zero") != (standard.colour == "white-is-zero"):
        planes = black_of(picture) - planes.astype(np.float64)
    if _on_different_scales(picture, standard):
        planes = planes * (standard.white / picture.white)
        changes.append(f"its values 0..{picture.white:.10g} are compared as 0..{standard.white:.10g}")
    if picture.missing is not None:
        planes = np.where(picture.missing, np.nan, planes)
    return planes, tuple(changes)


def _on_different_scales(first: Picture, second: Picture) -> bool:
    """A deeper type may hold the same values as a shallower one, or stretched ones; only their size tells which."""
    shallow, deep = sorted((first, second), key=lambda picture: picture.white)
    scaled = any(one.storage and one.storage.is_scaled for one in (first, second))
    if shallow.white == deep.white or scaled or deep.planes.dtype.kind != "u":
        return False
    has_white = shallow.planes.dtype.kind == "u" or holds_fractions(shallow)
    return has_white and value_range(deep)[1] > 2 * shallow.white


def data_range_of(picture: Picture) -> float:
    """As `metrics.default_data_range`, but knowing the file's bit depth and its missing samples."""
    if (picture.bits or picture.storage) and picture.limits:
        return float(picture.limits[1] - picture.limits[0])
    return default_data_range(picture.planes if picture.integer else planes_like(picture, picture)[0])
