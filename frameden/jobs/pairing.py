"""Which clean image each candidate of `evaluate` is measured against."""

import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from frameden.errors import InputError
from frameden.images.recognition import image_stem
from frameden.jobs.listing import RESULT, Input, Listing, list_inputs, some_of

# Among candidates, earlier results are the very point. This is no folder that could hold any.
_NOWHERE = Path(os.devnull)


class Pairing:
    def __init__(self, reference: Path, candidates: Sequence[Path], recursive: bool) -> None:
        self._folder, self._references = reference, list_inputs([reference], None, recursive)
        self.only_reference = None if self._references.is_batch else self._references.images[0]
        self.candidates, self._branches = Listing(), dict[Input, Path]()
        for given in candidates:
            try:
                listing = list_inputs([given], _NOWHERE, recursive)
            except InputError as error:
                listing = Listing(errors=[str(error)])
            self._branches |= {image: _branch(image, given) for image in listing.images}
            for kind in ("images", "unreadable", "errors"):
                getattr(self.candidates, kind).extend(getattr(listing, kind))
        self._by_name: dict[Path, list[Input]] = defaultdict(list)
        for image in self._references.images:
            self._by_name[_branch(image, reference) / _name(image)].append(image)

    @property
    def files(self) -> list[Path]:
        return [*self._references.files, *self.candidates.files]

    def reference_of(self, candidate: Input) -> Input:
        """The formats may differ, and `a.denoised.png` goes with `a.png`."""
        if self.only_reference:
            return self.only_reference
        found = self._by_name[self._branches[candidate] / _name(candidate)]
        found = [one for one in found if one.path.suffix == candidate.path.suffix] or found
        if len(found) != 1:
            what = f"it could be any of {some_of([one.path for one in found])}" if found else "no image has its name"
            raise InputError(f"{candidate.path} has no reference in {self._folder}: {what}")
        return found[0]


def _branch(image: Input, root: Path) -> Path:
    return image.path.parent.relative_to(root) if root in image.path.parents else Path()


def _name(image: Input) -> str:
    return RESULT.sub("", image.series_name or image_stem(image.path))
