"""Does a picture gain as much inside clutter as alone, and is the clutter left as it was?"""

from pathlib import Path

import numpy as np
from skimage import data

from benchmarks.datasets import PEAK
from benchmarks.quality.blind.pairs import with_truth
from benchmarks.quality.blind.runs import FOUND, Map, Rows, Sampler, decibels, denoised, gain, planes_of
from benchmarks.quality.harm.clutter import CLUTTER
from benchmarks.quality.harm.fields import reduced
from benchmarks.quality.harm.scenes import BYTES, generator

WHITE_SD = 15
PHONES = ("03", "05")


def pictures(phones: Path) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The truth, and the noisy image in 8 bits."""
    found = {}
    for name, scene in (("white, grey", data.camera()), ("white, colour", data.astronaut())):
        clean = reduced(scene, 2)
        found[name] = clean, BYTES.stored(generator(name).normal(clean, WHITE_SD) / PEAK)
    pairs = with_truth(phones)
    for name in PHONES:
        noisy, clean = (planes_of(path)[0] for path in pairs[name])
        found[f"phone {name}"] = clean, noisy.astype(np.uint8)
    return found


def in_clutter(phones: Path, sampler: Sampler, each: Map) -> Rows:
    """Both gains are over the pixels that the clutter leaves clear. Its change is the largest, in grey levels."""
    yield ["gain in dB", "inside", "less alone", "clutter's change", FOUND]
    differences, changes = [], []
    for name, (clean, noisy) in pictures(phones).items():
        clutters = {kind: draw(generator(f"{name}/{kind}"), noisy.shape[:2]) for kind, draw in CLUTTER.items()}
        inputs = [noisy, *(one.added_to(clean, noisy, PEAK, generator(name))[1] for one in clutters.values())]
        alone, *runs = each(denoised, inputs, [None] * len(inputs), [sampler] * len(inputs))
        yield [f"{name}: alone", *decibels(gain(alone.image, noisy, clean)), "", "", alone.noise]
        for (kind, clutter), given, run in zip(clutters.items(), inputs[1:], runs, strict=True):
            clear = clutter.clear
            inside, without = (
                gain(image[clear], noisy[clear], clean[clear]) for image in (run.image[clutter.window], alone.image)
            )
            change = np.abs(run.image - given)[clutter.covered].max()
            differences.append(inside - without)
            # Clutter with noise of its own may fairly lose it.
            changes.append(0 if clutter.sd else change)
            yield [f"  {kind}", *decibels(inside, differences[-1]), f"{change:.2f}", run.noise]
    yield ["worst", "", *decibels(min(differences)), f"{max(changes):.2f}", ""]
