"""Stores what a release writes and shows, in releases/VERSION, for the tests of every later release.

To add a release, unpack its source and run this from the root of a clone:

    mkdir -p out/release && git archive REVISION | tar -x -C out/release
    rm -rf out/release/tests  # Or the release's own copy of this script would run.
    PYTHONPATH=out/release:. python -P -m tests.compatibility.record

releases/0.1.0 is from commit a204771, 0.2.0 from cd668da, and 0.3.0 from the commit that added it. A stored folder
stands for files that users have, so it is never rewritten.
"""

import contextlib
import itertools
import json
import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import imageio.v3 as iio
import numpy as np
import tifffile

import frameden
from tests.compatibility import interface
from tests.compatibility.interface import run

SINCE_0_2, SINCE_0_3 = (tuple(map(int, frameden.__version__.split(".")[:2])) >= (0, minor) for minor in (2, 3))
SHORT_CHAINS = {"chains": 2, "min_iterations": 40, "max_iterations": 40}
STOPPED_AT = 34
NO_CHAINS = {"method": "none"}
ONE_BASIS = {"levels": 1, "bases": [{"wavelet": "db2"}]}
TWO_BASES = {"levels": 1, "bases": [{"wavelet": "db4"}, {"wavelet": "db2", "shift": 1}], "boundary": "periodic"}
GRAIN = [{"width": [0.6, 0.9], "share": 3, "channel_correlation": 0.8}, {"width": 0}]
CURVE = [{"brightness": [0, 100, 255], "factor": [0.5, 1.4, 0.7]}]

SCENES = {"grey": (16, 16, 1), "colour": (16, 16, 3), "large": (64, 64, 3), "wide": (22, 192, 1)}
NOISES = {
    "ball-inf": ("grey", {"delta": 25}),
    "ball-2": ("grey", {"p": 2, "delta": 200}),
    "gaussian": ("grey", {"sigma": 12}),
    "channels": ("colour", {"sigma": [12, 8, 15], "strength": 1.1}),
    "gain": ("grey", {"sigma": 3, "gain": 1.5, "offset": 10}),
    "curve": ("grey", {"sigma": 12, "curve": CURVE}),
    "grain": ("colour", {"sigma": 12, "grain": GRAIN}),
    "quantized-nearest": ("grey", {"step": 24}),
    "quantized-down": ("grey", {"step": 24, "rounding": "down"}),
}
"""By the name of a noisy image: its scene and its noise."""
MORE_IMAGES = {"camera": ("large", {"sigma": 3, "gain": 1, "grain": GRAIN}), "tiled": ("wide", {"sigma": 12})}
if SINCE_0_2:
    SCENES |= {"medium": (32, 32, 1), "square": (64, 64, 1), "broad": (128, 128, 1)}
    NOISES |= {
        "poisson": ("grey", {"kind": "poisson", "gain": 3, "offset": 4}),
        "speckle": ("grey", {"kind": "speckle", "looks": 30}),
        "rician": ("grey", {"kind": "rician", "sigma": 15}),
        "jpeg": ("colour", {"kind": "jpeg", "quality": 30, "subsampling": "4:2:0", "grid": [0, 0]}),
        "jpeg-tables": ("grey", {"kind": "jpeg", "tables": [list(range(20, 84))], "grid": [3, 5]}),
        "jpeg-sigma": ("grey", {"kind": "jpeg", "quality": 75, "sigma": 10}),
        "field": ("grey", {"sigma": 8, "field": [[2, 1, 2], [1, 0.5, 1]]}),
        "enlarged": ("medium", {"sigma": 12, "enlarged": 2}),
        "margin": ("colour", {"sigma": 12, "grain": GRAIN, "margin": 1.5}),
        "impulses": ("grey", {"sigma": 8, "impulses": 0.03}),
        "stuck": ("grey", {"sigma": 8, "impulses": 0.05, "impulse_values": [0, 255]}),
        "stripes": ("medium", {"sigma": 5, "stripes": "columns", "stripe_sd": 8}),
    }
    MORE_IMAGES |= {
        "counts": ("square", {"kind": "poisson", "gain": 4}),
        "flawed": (
            "square",
            {"sigma": 5, "impulses": 0.03, "impulse_values": [0, 255], "stripes": "columns", "stripe_sd": 8},
        ),
        "compressed": ("square", {"kind": "jpeg", "quality": 30}),
        "stack": ("stack", {"sigma": 7}),
        "grainy": ("broad", {"sigma": 3, "gain": 0.2, "grain": [{"width": 0.6}]}),
    }
IMAGES = NOISES | MORE_IMAGES
BLIND = ("camera", "grainy", "counts", "flawed", "compressed", "stack") * SINCE_0_2
"""The images of runs with no spec that are stopped once they have found the noise."""
PLANES = 4


def file_of(name):
    """Of a scene or a noisy image."""
    return f"{name}.tif" if name == "stack" else f"{name}.png"


def spec_for(image, **sections):
    return image, {"noise": IMAGES[image][1], "sampler": SHORT_CHAINS} | sections


SPECS = {
    **{image: spec_for(image, sampler=NO_CHAINS) for image in NOISES},
    "blind": spec_for("camera", noise={}, sampler=NO_CHAINS),
    "sampled-level": spec_for("gaussian", noise={"kind": "gaussian"}, frame=ONE_BASIS),
    "default-frame": spec_for("ball-inf"),
    "two-bases": spec_for("gaussian", frame=TWO_BASES, estimator="map", prior={"beta": [0.5, 2], "sd": [0.5, 500]}),
    "undecimated": spec_for(
        "ball-2",
        frame={"kind": "undecimated", "levels": 2, "groups": "level"},
        sampler=SHORT_CHAINS | {"method": "mh", "seed": 5},
        estimator="mmse",
    ),
    "published": spec_for("ball-2", frame=TWO_BASES, sampler=SHORT_CHAINS | {"moves": "published", "regroup": False}),
    "wiener": spec_for("gaussian", estimator="wiener", tiles={"uncertainty": "everywhere"}),
    "tiles": spec_for("tiled", frame=ONE_BASIS, tiles={"size": 64, "budget": 4096, "sample": 1}),
}
"""By the name of a resolved spec: its image, and the spec that it is resolved from."""
if SINCE_0_2:
    SPECS |= {
        **{f"blind-{image}": spec_for(image, noise={}, sampler=NO_CHAINS) for image in BLIND[1:]},
        **{f"stack-{mode}": spec_for("stack", sampler=NO_CHAINS, stack={"mode": mode}) for mode in ("joint", "planes")},
    }
if SINCE_0_3:
    OTHER_BASES = [{"cosine": 2}, {"taps": [1, 3, 3, 1]}, {"wavelet": "bior2.2"}]
    SPECS |= {
        "other-bases": spec_for("gaussian", frame={"levels": 1, "bases": OTHER_BASES}, estimator="mmse"),
        "student": spec_for("gaussian", frame=ONE_BASIS, prior={"kind": "student", "beta": [3, 3]}, estimator="mmse"),
        "blur": spec_for("gaussian", sampler=NO_CHAINS, blur={"kind": "gaussian", "width": 0.5}),
        "debiased": spec_for("poisson", sampler=NO_CHAINS, estimator="debiased"),
        "local": spec_for(
            "camera", noise={"sigma": 10, "local": "spectrum", "chroma_strength": 1.2}, sampler=NO_CHAINS
        ),
    }

REPORTED = "noisy/gaussian.png -c specs/sampled-level.yaml"
REPORTS = {
    "denoise.report": f"denoise {REPORTED} -o denoise.png --reference clean/grey.png",
    "hyper": f"estimate-hyper {REPORTED} -o hyper",
}
if SINCE_0_2:
    REPORTS["coefficients"] = "estimate-hyper noisy/gaussian.png -c specs/two-bases.yaml -o coefficients --coefficients"
BATCH = "denoise batch/noisy --out-dir batch/results --reference batch/clean -c specs/default-frame.yaml --no-report"
LEARN = "estimate-noise noisy/tiled.png -o model.yaml"
LOOP = "denoise noisy/tiled.png -o looped.png --noise model.yaml --no-report --summary summary.json"
EVALUATE = "evaluate clean/grey.png noisy/gaussian.png --json"


def draw_images():
    for folder in ("clean", "noisy"):
        Path(folder).mkdir()
    for name, (rows, columns, channels) in SCENES.items():
        y, x, c = np.ogrid[:rows, :columns, :channels]
        scene = 110 + 40 * np.sin(x / 9 + c) * np.cos(y / 11) + 45 * ((x + y) % 48 > 15)
        iio.imwrite(f"clean/{name}.png", scene.round().astype(np.uint8).squeeze())
    if SINCE_0_2:
        panned = [iio.imread("clean/square.png")[:24, shift : shift + 24] for shift in range(PLANES)]
        tifffile.imwrite("clean/stack.tif", np.stack(panned), imagej=True, metadata={"axes": "TYX"})
    for name, (scene, noise) in IMAGES.items():
        with spec_file({"noise": noise}) as path:
            run(f"simulate clean/{file_of(scene)} -o noisy/{file_of(name)} -c {path}")


@contextlib.contextmanager
def spec_file(spec):
    path = Path("unresolved.json")
    path.write_text(json.dumps(spec))
    yield path
    path.unlink()


def record_specs():
    Path("specs").mkdir()
    entries = {}
    for name, (image, spec) in SPECS.items():
        inputs = f"noisy/{file_of(image)} --reference clean/{file_of(IMAGES[image][0])}"
        with spec_file(spec) as path:
            run(f"denoise {inputs} -c {path} -o scratch/out.npy --dtype float32")
        shutil.copy("scratch/out.report/spec.yaml", f"specs/{name}.yaml")
        metrics = json.loads(Path("scratch/out.report/report.json").read_text())["metrics"]
        entries[name] = {"inputs": inputs, "psnr_db": metrics["result"]["psnr_db"]}
        shutil.rmtree("scratch")
    return entries


def record_reports():
    for folder, line in REPORTS.items():
        run(line)
        # No program reads the page and the figures, which are large: their names are enough.
        for path in (Path(folder, "report.html"), *Path(folder).glob("*.png")):
            path.write_text("emptied\n")
    return REPORTS


def record_batch():
    for kind, source in (("noisy", "noisy/ball-inf.png"), ("clean", "clean/grey.png")):
        Path("batch", kind).mkdir(parents=True)
        iio.imwrite(f"batch/{kind}/a.png", iio.imread(source))
        iio.imwrite(f"batch/{kind}/b.png", iio.imread(source).T)
    run(f"{BATCH} --jobs 1")
    return BATCH


def interrupt(line, folder, far_enough):
    """Stops the command as Ctrl-C would, just after it has saved a checkpoint that is `far_enough`."""
    replace = os.replace

    def replace_and_look(source, target):
        replace(source, target)
        if Path(target).parent.name == Path(folder).name and far_enough(Path(target)):
            raise KeyboardInterrupt

    # On a clock that races, chains are saved after each iteration, so they stop at the same one on any machine.
    with mock.patch("os.replace", replace_and_look), mock.patch("time.monotonic", itertools.count(step=9.0).__next__):
        run(f"{line} --checkpoint-every 0 --jobs 1", status=130)
    return {"line": line, "folder": folder}


def record_checkpoints():
    def late_in_the_chains(path):
        with np.load(path) as stored:
            return stored["chain0.iteration"] >= STOPPED_AT

    def denoising(name, far_enough):
        output = f"stopped/{name}.npy"
        line = f"denoise noisy/{file_of(SPECS[name][0])} -c specs/{name}.yaml -o {output} --dtype float64"
        return interrupt(line, f"{output}.checkpoint", far_enough)

    def blind(image):
        output = f"stopped/blind-{image}.npy"
        line = f"denoise noisy/{file_of(image)} --sampler none -o {output} --dtype float64"
        return interrupt(line, f"{output}.checkpoint", lambda path: path.name.startswith("noise."))

    hyper = "estimate-hyper noisy/gaussian.png -c specs/two-bases.yaml -o stopped/hyper"
    return {
        "denoise": denoising("default-frame", late_in_the_chains),
        "estimate-hyper": interrupt(hyper, "stopped/hyper/checkpoint", late_in_the_chains),
        "tiles": denoising("tiles", lambda path: path.name.startswith("estimate-0-0")),
        # The stamp covers the noise, so each kind gets a run that lacks only its output.
        **{name: denoising(name, lambda _: True) for name in NOISES},
        **{name: denoising(name, lambda _: True) for name in SPECS if name == "stack-joint"},
        **{f"blind-{image}": blind(image) for image in BLIND},
    }


def record_interface():
    noisy, clean = iio.imread("noisy/gaussian.png"), iio.imread("clean/grey.png")
    objects = interface.objects(noisy, clean, "specs/sampled-level.yaml")
    return {
        "flags": interface.flags(),
        "names": frameden.__all__,
        "signatures": interface.signatures(),
        "errors": interface.errors(),
        "objects": {name: interface.outline(one) for name, one in objects.items()},
    }


def main():
    target = Path(__file__).resolve().parent / "releases" / frameden.__version__
    if target.exists():
        raise SystemExit(f"{target} exists, and is not to be rewritten")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        draw_images()
        runs = {
            "specs": record_specs(),
            "reports": record_reports(),
            "batch": record_batch(),
            "checkpoints": record_checkpoints(),
            "evaluate": {"line": EVALUATE, "scores": json.loads(run(EVALUATE).stdout)},
        }
        if SINCE_0_3:
            run(LEARN)
            runs["loops"] = {"json": {"line": LOOP, "row": json.loads(run(f"{LOOP} --json").stdout)}}
        for name, content in (("runs.json", runs), ("interface.json", record_interface())):
            Path(name).write_text(json.dumps(content, indent=1) + "\n")
        shutil.copytree(folder, target)


if __name__ == "__main__":
    main()
