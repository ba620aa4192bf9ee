"""Image files in and out, with their layout and metadata."""

from frameden.images.fills import describe_fills, untagged_fills
from frameden.images.formats import IMAGE_SUFFIXES
from frameden.images.picture import Picture, picture_from_array
from frameden.images.planning import OutputPlan, plan_output
from frameden.images.reading import read_image
from frameden.images.recognition import output_suffix
from frameden.images.writing import write_image, write_std
