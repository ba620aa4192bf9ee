"""Draw simulated cases on one sheet, each labelled with its seed and the kind of its noise."""

from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw

from benchmarks.fitting.simulator.cases import draw_case
from benchmarks.fitting.simulator.scenes import load_photographs
from benchmarks.fitting.simulator.tools import stretched

_SIDE, _ACROSS, _DOWN = 128, 11, 8


@click.command(help=__doc__)
@click.argument("scenes", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--first", default=0, help="The first seed.")
def main(scenes: Path, output: Path, first: int) -> None:
    photographs, sheet = load_photographs(scenes), Image.new("RGB", (_ACROSS * _SIDE, _DOWN * _SIDE))
    for index in range(_ACROSS * _DOWN):
        case = draw_case(first + index, photographs, _SIDE)
        values = case.observation.values
        shown = values if case.observation.limits == (0, 255) else 255 * stretched(values)
        picture = Image.fromarray(np.uint8(np.broadcast_to(shown, (_SIDE, _SIDE, 3))))
        ImageDraw.Draw(picture).text((2, 2), f"{first + index} {case.kind}", "yellow")
        sheet.paste(picture, (index % _ACROSS * _SIDE, index // _ACROSS * _SIDE))
    sheet.save(output)


if __name__ == "__main__":
    main()
