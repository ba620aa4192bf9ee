"""A module for each file format. `images/formats.py` lists them, and imports one only when a file needs it."""

from pathlib import Path
from typing import Any, BinaryIO, Protocol

from frameden.images.picture import Picture


class Codec(Protocol):
    """What such a module defines. Its `Format` says which of the last four it needs."""

    def read(self, path: Path) -> Picture:
        """Check the size before decoding. Raise `InputError` to give a cause; anything else counts as damage."""

    def write(self, file: BinaryIO, picture: Picture, suffix: str) -> None:
        """The planes are the numbers to store, in one of the format's types. `native` is None or the codec's own."""

    def obstacle(self, picture: Picture) -> str | None:
        """Optional: what of the picture it cannot hold, beyond what its `Format` states."""

    def geometry_only(self, native: Any) -> Any:
        """For a format with a `map_suffix`: what places an image in space, and nothing of its values or subject."""

    def write_folder(self, folder: Path, picture: Picture) -> None:
        """For a format that is a `folder`, in place of `write`."""

    def may_replace(self, folder: Path, native: Any) -> bool:
        """For a format that is a `folder`: whether nothing but such an image would be lost with this one."""
