"""HEIC, read through pi-heif: libheif's binding without the HEVC encoder, which is under the GPL."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pi_heif

from frameden.errors import InputError
from frameden.images import exif
from frameden.images.codecs.boxes import boxes_in, other_boxes
from frameden.images.limits import check_size
from frameden.images.picture import Metadata, Picture, notable_cicp, picture_from_pixels


def read(path: Path) -> Picture:
    content = path.read_bytes()
    # libheif would decode the tiles that a truncated file still has.
    next((name for name, _ in boxes_in(content) if name == b"mdat"), None)
    image = pi_heif.open_heif(content, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    check_size(image.size[1], image.size[0], 3, within=len(content))
    info = image.info
    parts = {
        f"{len(image) - 1} images other than the primary one": len(image) > 1,
        "depth and gain maps": info.get("depth_images") or info.get("aux"),
    }
    try:
        others = other_boxes(boxes_in(content), (b"meta", b"mdat"))
    except InputError:  # Phones append what is no box.
        others = ("data after the end of the image",)
    colours = info.get("nclx_profile")
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp"),
        cicp=notable_cicp(colours["color_primaries"], colours["transfer_characteristics"]) if colours else None,
        format="HEIC",
        unkept=(*(name for name, present in parts.items() if present), *others),
    )
    metadata = exif.with_exif(metadata, info.get("exif"))
    # libheif has turned the pixels as the container says, which EXIF's tag only repeats.
    upright = metadata if metadata.orientation == 1 else exif.upright_metadata(metadata)
    picture = picture_from_pixels(np.array(image), upright, bits=info["bit_depth"])
    if picture.alpha and image.premultiplied_alpha:
        picture = replace(picture, alpha=replace(picture.alpha, premultiplied=True))
    return picture
