"""GIF, through Pillow. An animation's frames, as a viewer composes them, are a time series."""

import io
import re
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import GifImagePlugin, Image, ImageSequence

from frameden.errors import InputError
from frameden.images.codecs.everyday import own_size_limit
from frameden.images.layout import Layout, Samples
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, listed, picture_from_stored

_TRAILER = b"\0;"
_APPLICATION = re.compile(rb"!\xff\x0b(?!NETSCAPE)([\w ]{8})")
_COLOURS = 256
_CLEAR_TO_BACKGROUND = 2


def read(path: Path) -> Picture:
    content = path.read_bytes()
    with own_size_limit():
        image = GifImagePlugin.GifImageFile(io.BytesIO(content))
        check_size(image.height, image.width, 3, within=len(content))
        check_size(image.n_frames, image.height, image.width, 3)
        check_size(image.n_frames, image.height, image.width, within=len(content))
        # Pillow takes an animation that was cut between two frames for a shorter one.
        if image.is_animated and _TRAILER not in content[-len(_TRAILER) - 16 :]:
            raise InputError("the GIF data are truncated")
        options = {name: image.info[name] for name in ("loop", "comment") if name in image.info}
        shown = [
            (np.asarray(one.convert("RGBA")), one.info.get("duration", 0)) for one in ImageSequence.Iterator(image)
        ]
    frames, durations = zip(*shown, strict=True)
    stored = np.stack(frames)
    grey, opaque = (stored[..., :2] == stored[..., 1:3]).all(), stored[..., 3].all()
    stored = stored[..., [*([0] if grey else [0, 1, 2]), *([] if opaque else [3])]]
    animated = len(frames) > 1
    metadata = Metadata(
        format="GIF",
        native=options | ({"duration": list(durations)} if animated else {}),
        native_names=(*(["GIF timing"] if animated else []), *(["GIF comment"] if "comment" in options else [])),
        unkept=listed("GIF extensions", _APPLICATION.findall(content)),
    )
    axes = {letter: size for letter, size in zip("TYXS", stored.shape, strict=True) if size > 1 or letter in "YX"}
    layout = Layout("".join(axes), tuple(axes.values()))
    picture = picture_from_stored(stored, layout, metadata, alpha_at=() if opaque else (stored.shape[3] - 1,))
    return replace(picture, colour="grey" if grey else "rgb")


def write(file: BinaryIO, picture: Picture, suffix: str) -> None:
    options: dict[str, Any] = dict(picture.metadata.native or {})
    opacities = picture.alpha.planes[..., 0] if picture.alpha and not picture.alpha.planes.all() else None
    if opacities is not None:
        options |= {"transparency": _COLOURS - 1, "disposal": _CLEAR_TO_BACKGROUND}
    first, *rest = (
        _indexed(plane, None if opacities is None else opacities[index]) for index, plane in enumerate(picture.planes)
    )
    # Encoded in memory, since Pillow's own writes to a file do not always notice a full disk.
    encoded = io.BytesIO()
    first.save(encoded, "GIF", save_all=True, append_images=rest, **options)
    file.write(encoded.getvalue())


def obstacle(picture: Picture) -> str | None:
    if len(picture.plane_axes) > 1:
        return "planes along more than one axis"
    partial = picture.alpha and not np.isin(picture.alpha.planes, (0, picture.white)).all()
    return "partial transparency" if partial else None


def _indexed(plane: Samples, opacity: Samples | None) -> Image.Image:
    """Without dithering, which is noise. Transparency takes the last entry of the palette."""
    if plane.shape[2] == 1 and opacity is None:
        return Image.fromarray(plane[..., 0])
    colours = Image.fromarray(np.ascontiguousarray(np.broadcast_to(plane, (*plane.shape[:2], 3))))
    image = colours.quantize(_COLOURS - (opacity is not None), kmeans=1, dither=Image.Dither.NONE)
    if opacity is not None:
        image.putpalette(bytes(image.getpalette() or ()).ljust(3 * _COLOURS, b"\0"))
        image.paste(_COLOURS - 1, mask=Image.fromarray(opacity == 0))
    return image
