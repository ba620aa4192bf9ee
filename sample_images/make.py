"""Write the sample images beside this file."""

import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
from skimage import data
from skimage.transform import downscale_local_mean

HERE = Path(__file__).parent
SAMPLES = {
    "camera": (downscale_local_mean(data.camera(), 2), "uniform"),
    "astronaut": (downscale_local_mean(data.astronaut(), (2, 2, 1))[:128, 48:176], "gaussian"),
    "coins": (data.coins()[:160, :192], "quantized"),
}

for name, (image, noise) in SAMPLES.items():
    clean, noisy, spec = HERE / f"{name}.png", HERE / f"{name}.noisy.png", HERE.parent / "configs" / f"{noise}.yaml"
    iio.imwrite(clean, np.rint(image).astype(np.uint8))
    subprocess.run([sys.executable, "-m", "frameden", "simulate", clean, "-c", spec, "-o", noisy], check=True)
