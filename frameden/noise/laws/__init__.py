"""The noise laws, one to a file. Where two have the same level, that key alone names the first."""

from importlib import import_module

from frameden.noise.law import Law

_CLASSES = (
    "auto.UnknownNoise",
    "ball.BallNoise",
    "gaussian.GaussianNoise",
    "jpeg.JpegNoise",
    "poisson.PoissonNoise",
    "quantized.QuantizedNoise",
    "rician.RicianNoise",
    "speckle.SpeckleNoise",
)


def _load(path: str) -> type[Law]:
    module, name = path.split(".")
    return getattr(import_module(f"{__name__}.{module}"), name)


LAWS = {law.kind: law for law in map(_load, _CLASSES)}
