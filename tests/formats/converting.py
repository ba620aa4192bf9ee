from pathlib import Path

from frameden.images import plan_output, read_image, write_image


def convert(source, target, dtype=None):
    """With no denoising between. Gives all warnings as one text."""
    picture = read_image(Path(source))
    plan = plan_output(picture, Path(target), dtype)
    write_image(plan, picture, picture.planes.astype(float))
    return " ".join((*picture.warnings, *plan.warnings))
