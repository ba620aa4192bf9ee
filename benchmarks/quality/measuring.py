"""Whether one can measure on a result: intervals, draws, flux, many channels and radar. Each command prints a table.

python -m benchmarks.quality.measuring COMMAND DATA
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
import numpy as np
from scipy import ndimage

import frameden
from benchmarks.datasets import set12_256
from frameden.images import read_image
from frameden.noise.section import noise_model

DATA = click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
SIDES = (3, 9, 21)
NOISES = {
    "gaussian": {"kind": "gaussian", "sigma": 20},
    "uniform": {"kind": "ball", "delta": 30},
    "poisson": {"kind": "poisson", "gain": 4},
    "grain": {"sigma": 15, "grain": [{"width": 0.8}]},
}


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names):
    row(*names)
    print("|---" * " | ".join(["", *names]).count("|") + "|")


def read(data, name):
    return np.squeeze(read_image(data / name).planes).astype(float)


def gain(image, noisy, clean):
    return f"{10 * np.log10(np.mean((noisy - clean) ** 2) / np.mean((image - clean) ** 2)):.2f}"


def squares(shape):
    """Labels, and each one's side. Every cell of 32x32 pixels has one large square, two middling and four small."""
    corners = [(21, 0, 0), (9, 0, 22), (9, 22, 0), *((3, *at) for at in ((11, 25), (17, 28), (24, 14), (27, 24)))]
    labels, sides = np.zeros(shape, int), []
    for top, left in 32 * np.array([*np.ndindex(shape[0] // 32, shape[1] // 32)]):
        for side, down, across in corners:
            sides.append(side)
            labels[top + down : top + down + side, left + across : left + across + side] = len(sides)
    return labels, np.array(sides)


def figures(result, name):
    return np.array([getattr(region, name) for region in result.regions])


@click.group(help=__doc__)
def main():
    pass


@main.command()
@DATA
@click.option("--noise", "names", multiple=True, default=list(NOISES), type=click.Choice(list(NOISES)))
@click.option("--every", default=1, help="Take every so many images.")
@click.option("--found/--stated", "modes", default=None, help="By default, both.")
def regions(data, names, every, modes):
    """The share of intervals that hold the true sum, with the worst image's; and their width over the raw sum's."""
    header("Noise", "Stated", *(f"Side {side}: covered, % | Width" for side in SIDES), "From the posterior, %")
    for name, found in ((name, one) for name in names for one in ((False, True) if modes is None else (modes,))):
        each = []
        for seed, clean in list(enumerate(set12_256(data / "set12").values()))[::every]:
            noisy = noise_model(**NOISES[name]).simulate(clean, np.random.default_rng(seed))[:, :, 0]
            labels, sides = squares(noisy.shape)
            # The Wiener filter is quick, and the regions do not depend on the estimator.
            spec = {
                "noise": {} if found else NOISES[name],
                "estimator": "wiener",
                "tiles": {"uncertainty": "everywhere"},
            }
            result = frameden.denoise(noisy, spec, regions=labels, error_bars=False)
            raw = frameden.denoise(
                noisy, {"noise": NOISES[name], "estimator": "wiener"}, regions=labels, error_bars=False
            )
            truth = np.bincount(labels.ravel(), clean.ravel())[1:]
            held = (figures(result, "sum_low") <= truth) & (truth <= figures(result, "sum_high"))
            widths, sampled = (
                figures(result, "sum_sd") / figures(raw, "sum_sd"),
                figures(result, "basis") == "posterior",
            )
            each.append([(held[sides == side].mean(), widths[sides == side].mean(), sampled.mean()) for side in SIDES])
        held, widths, sampled = np.transpose(each)
        cells = (
            f"{100 * one.mean():.1f} ({100 * one.min():.1f}) | {two.mean():.2f}"
            for one, two in zip(held, widths, strict=True)
        )
        row(name, "no" if found else "yes", *cells, f"{100 * sampled.mean():.0f}")


@main.command()
@DATA
def draws(data):
    """On Boat: the draws' spread of each region's sum over that in regions.csv, and what regions cost."""
    clean, spec = set12_256(data / "set12")["10"][:, :, 0], {"noise": NOISES["gaussian"]}
    noisy, (labels, sides) = np.random.default_rng(0).normal(clean, 20), squares(clean.shape)
    result = frameden.denoise(noisy, spec, regions=labels, draws=200, error_bars=False)
    spread = np.std([np.bincount(labels.ravel(), draw.ravel())[1:] for draw in result.draws], axis=0, ddof=1)
    header("Side", "Median ratio", "5% and 95% quantiles")
    for side in SIDES:
        low, middle, high = np.quantile((spread / figures(result, "sum_sd"))[sides == side], [0.05, 0.5, 0.95])
        row(side, f"{middle:.2f}", f"{low:.2f} to {high:.2f}")
    seconds = []
    for given in (None, labels) * 3:
        started = time.process_time()
        frameden.denoise(noisy, spec, regions=given, jobs=1)
        seconds.append(time.process_time() - started)
    print(f"\nWith regions a run takes {min(seconds[1::2]) / min(seconds[::2]):.2f} times the CPU time.")


@main.command()
@DATA
def stars(data):
    """Apertures of radius 4, less the median of a ring from 6 to 10, around stars that were added to a real sky."""
    sky, table = (
        read(data, "real-files/stars.fits"),
        np.genfromtxt(data / "real-files/stars.csv", delimiter=",", names=True),
    )
    distances = [np.hypot(*(np.indices(sky.shape).T - (star["row"], star["col"])).T) for star in table]
    far = ndimage.binary_erosion(
        np.all(np.array(distances) > 10, axis=0) & (ndimage.uniform_filter(sky, 5) < np.quantile(sky, 0.75)),
        iterations=2,
    )
    snrs = np.unique(table["snr"])

    def backgrounds(image):
        return np.array([np.median(image[(one >= 6) & (one <= 10)]) * np.sum(one <= 4) for one in distances])

    header("Estimator", *(f"Flux at SNR {snr:g}" for snr in snrs), "The sky is calmer by")
    for name in ("none", "refined", "debiased"):
        image = sky if name == "none" else frameden.denoise(sky, sampler="none", estimator=name, error_bars=False).image
        kept = (np.array([image[one <= 4].sum() for one in distances]) - backgrounds(image)) / table["flux_r4"]
        row(
            name,
            *(f"{kept[table['snr'] == snr].mean():.2f}" for snr in snrs),
            f"{sky[far].std() / image[far].std():.1f}",
        )
    labels = sum(
        (one <= 4) * (2 * index + 1) + ((one >= 6) & (one <= 10)) * (2 * index + 2)
        for index, one in enumerate(distances)
    )
    result = frameden.denoise(sky, regions=labels, error_bars=False)
    # The true sky is not known. Each ring's mean stands in for it, and brings an error of its own.
    means, sds, area = figures(result, "mean"), figures(result, "mean_sd"), figures(result, "pixels")[::2]
    held = np.abs(means[::2] - means[1::2] - table["flux_r4"] / area) <= 1.96 * np.hypot(sds[::2], sds[1::2])
    print(f"\nThe intervals of {held.sum()} of {held.size} apertures hold the true flux.", *result.notes, sep="\n")


def diffusion_series(anatomy, rng, directions=48):
    """Tensors at b = 1000, shaped (directions + 1, slices, rows, columns): fibres where the anatomy is bright."""
    tissue = anatomy / np.quantile(anatomy, 0.98)
    fibres = ndimage.gaussian_filter(rng.standard_normal((3, *anatomy.shape)), (0, 3, 3, 3))
    gradients = rng.standard_normal((directions, 3))
    cosines = np.tensordot(
        gradients / np.linalg.norm(gradients, axis=1)[:, None], fibres / np.linalg.norm(fibres, axis=0), 1
    )
    mean, anisotropy = np.interp(tissue, [0.2, 0.5], [3.0, 0.75]), np.interp(tissue, [0.6, 0.9], [0.05, 0.6])
    unweighted = np.interp(tissue, [0.05, 0.25, 0.6, 1.0], [0, 900, 600, 450])
    return np.concatenate([[unweighted], unweighted * np.exp(-mean * (1 + anisotropy * (3 * cosines**2 - 1)))])


@main.command()
@DATA
def channels(data):
    """Gains in dB with no spec. `mppca` is dipy's, with patches of 5x5x5."""
    import nibabel
    from dipy.denoise.localpca import mppca

    def through_a_file(series):
        with tempfile.TemporaryDirectory() as folder:
            nibabel.save(nibabel.Nifti1Image(series.T.astype(np.float32), np.eye(4)), f"{folder}/in.nii")
            subprocess.run(
                [sys.executable, "-m", "frameden", "denoise", f"{folder}/in.nii", "--no-report", "-q"], check=True
            )
            return nibabel.load(f"{folder}/in.denoised.nii").get_fdata().T

    header("Input", "Gain", "`mppca`")
    rng, anatomy = np.random.default_rng(0), read(data, "volumes/t1.tif")[10:22, 24:72, 24:72]
    clean = diffusion_series(anatomy, rng)
    for name, sd in (("Gaussian", 15), ("Gaussian", 40), ("Rician", 25)):
        noisy = rng.normal(clean, sd)
        noisy = np.hypot(noisy, rng.normal(0, sd, clean.shape)) if name == "Rician" else noisy
        peer = mppca(np.ascontiguousarray(noisy.T), patch_radius=2).T
        row(f"Diffusion series, {name} {sd}", gain(through_a_file(noisy), noisy, clean), gain(peer, noisy, clean))
    noisy, clean = (read(data, f"real-files/bands{part}.tif") for part in ("", ".clean"))
    row("24 bands as channels", gain(frameden.denoise(noisy, sampler="none").image, noisy, clean), "")
    noisy, clean = (np.moveaxis(one, 2, 0) for one in (noisy, clean))
    row("The same as pages", gain(frameden.denoise(noisy, sampler="none", stack=True).image, noisy, clean), "")


@main.command()
@DATA
def radar(data):
    """The looks are those of the intensity, in the median block of 16x16 pixels."""
    header("File", "Mean, over the input's", "Looks before", "Looks after")
    for name, power in (("sar_amplitude", 2), ("sar_intensity", 1)):
        noisy = read(data, f"real-files/{name}.tif")
        image = frameden.denoise(noisy, sampler="none", error_bars=False).image
        blocks = ((one**power).reshape(16, 16, 16, 16).swapaxes(1, 2).reshape(256, -1) for one in (noisy, image))
        row(
            name,
            f"{image.mean() / noisy.mean():.3f}",
            *(f"{np.median(one.mean(1) ** 2 / one.var(1)):.1f}" for one in blocks),
        )


if __name__ == "__main__":
    main()
