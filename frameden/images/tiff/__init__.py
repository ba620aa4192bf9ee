"""TIFF, page for page, so that whatever describes the order of the pages stays true."""

from frameden.images.tiff.reading import read
from frameden.images.tiff.writing import write

__all__ = ["read", "write"]
