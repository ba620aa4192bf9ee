"""OME-Zarr, through zarr. The attributes are given back as they came, whatever their version."""

from pathlib import Path

from frameden.images.codecs.ome_zarr.store import Store, geometry_only, may_replace
from frameden.images.codecs.ome_zarr.writing import NewStore
from frameden.images.picture import Picture

__all__ = ["NewStore", "Store", "geometry_only", "may_replace", "read", "write_folder"]


def read(path: Path) -> Picture:
    return Store(path).picture()


def write_folder(folder: Path, picture: Picture) -> None:
    store = NewStore(folder, picture)
    store.put(picture)
    store.finish()
