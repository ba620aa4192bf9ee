"""What a report leaves out so that it can be passed on without saying whose scan it describes."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from frameden.findings import Finding
from frameden.images import Picture
from frameden.images.atomic import real_path
from frameden.images.recognition import image_suffix
from frameden.pipeline.result import DenoiseResult, Result
from frameden.spec.model import Spec

WITHHELD = "(withheld)"
NO_PICTURES = Finding(
    "no-pictures",
    "the pixels may show the patient's name, so the report's pictures are left blank and it holds no maps",
)


def shown_path(path: Path, picture: Picture) -> Path:
    """Scans and their folders are often named after the patient, and no rule can tell which are."""
    return path if picture.privacy == "none" else Path(WITHHELD + image_suffix(path))


def shown_spec(spec: Spec, folder: Path, picture: Picture) -> Spec:
    """With its files as the report `folder` names them."""
    root = real_path(folder)
    return spec.with_paths(lambda path: str(shown_path(Path(os.path.relpath(real_path(Path(path)), root)), picture)))


def without_pixels(result: Result, picture: Picture) -> tuple[Result, Picture]:
    """Blank, so that nothing that draws or writes them can give the image away."""
    blank = np.zeros(picture.planes.shape, picture.planes.dtype)
    result = replace(result, std_planes=None, mean_planes=None, coefficients=None)
    result = replace(result, replaced_planes=None, level_factors=None)
    if isinstance(result, DenoiseResult):
        result = replace(result, planes=blank.astype(np.float64), error_planes=None, draw_planes=None)
    metadata = replace(picture.metadata, nodata=None)
    return result, replace(picture, planes=blank, fills=None, metadata=metadata)
