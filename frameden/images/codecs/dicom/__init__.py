"""DICOM, through pydicom: one file, or a series of files with a slice in each."""

from frameden.images.codecs.dicom.reading import read, read_series
from frameden.images.codecs.dicom.writing import geometry_only, may_replace, write, write_folder

__all__ = ["geometry_only", "may_replace", "read", "read_series", "write", "write_folder"]
