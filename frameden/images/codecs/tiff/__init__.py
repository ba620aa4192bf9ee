"""TIFF, page for page, so that whatever describes the order of the pages stays true."""

from frameden.images.codecs.tiff.reading import read
from frameden.images.codecs.tiff.writing import write

__all__ = ["read", "write"]
