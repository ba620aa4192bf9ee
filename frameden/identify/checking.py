"""Checking a stated noise against the one that the image shows."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from frameden.arrays import Floats, root_mean_square
from frameden.findings import Finding
from frameden.identify import counts, magnitude, speckle
from frameden.identify.choice import choose_law
from frameden.identify.laws import gaussian_law
from frameden.identify.look import Look
from frameden.identify.reading import HIGH, LIKELY, LOW
from frameden.identify.stated import doubts_of_jpeg, doubts_of_white, estimated
from frameden.noise.keys import each_channel, listed
from frameden.noise.law import Law
from frameden.noise.laws.gaussian import GaussianNoise
from frameden.noise.laws.jpeg import JpegNoise
from frameden.noise.level_map import LevelMap

TOLERANCE = 1.25
"""A level that is off by a greater factor is in doubt."""
_IN_ONE_CHANNEL, _OF_A_STEP = 1.5, 1.1
_FEWEST_PIXELS = 1024
_SCENE_MAY_ADD, _LEEWAY = 1.4, 1.05
_POWERS = {"gain": 2, "looks": -2}
"""How a level grows with the noise's sd, where it is not in proportion."""


class Checked(NamedTuple):
    ratio: float | None
    """The measured sd over the stated one, if there is one of each."""
    warnings: tuple[Finding, ...]


class _Measured(NamedTuple):
    """Each channel's sd over the stated one. NaN where the image does not tell."""

    likely: Floats
    low: Floats
    high: Floats
    tolerance: float = TOLERANCE


def check(look: Look, law: Law, was_estimated: bool) -> Checked:
    """A law that was estimated from this image gets the warnings that it got then."""
    stated = law.sds(look.observation)
    if was_estimated and (again := _as_if_blind(look, law, stated)):
        return again
    if isinstance(law, JpegNoise):
        return Checked(None, doubts_of_jpeg(look, law))
    if was_estimated and not stated.any() and gaussian_law(look.reading).sigma:
        return Checked(None, (Finding("level-mismatch", "the model has no noise, but this image has some"),))
    warnings = _OF_THE_LAW.get(law.kind, _of_correlation)(look, law)
    if was_estimated and law.kind != "poisson":
        found, said = estimated(look, law.changed(**{law.level_key: None}))
        warnings = said if found.level == law.level else warnings
    if look.observation.values[:, :, 0].size < _FEWEST_PIXELS or not stated.any():
        return Checked(None, warnings)
    with np.errstate(divide="ignore", invalid="ignore"):
        measured = _MEASURES.get(law.kind, _sds)(look, law)
    if not (known := np.isfinite(measured.likely) & (stated > 0)).any():
        return Checked(None, warnings)
    by_channel = np.array(measured[:3])[:, known]
    overall = [root_mean_square(one * stated[known]) / root_mean_square(stated[known]) for one in by_channel]
    ratio = overall[0]
    is_wrong = _is_off(overall, measured.tolerance) or any(_is_off(one, _IN_ONE_CHANNEL) for one in by_channel.T)
    if not is_wrong:
        return Checked(ratio, warnings)
    # Bands, enlarged pixels and dithers have measurements of their own.
    if not was_estimated and (other := _as_if_blind(look, law, stated)):
        return Checked(other.ratio, warnings)
    advice = _advice(law, stated, np.where(known, measured.likely, 1.0))
    return Checked(ratio, (Finding("level-mismatch", advice), *warnings))


def as_measured(law: Law, ratio: float) -> Law | None:
    """The same filter, described as the measured noise at another strength. None where there is no such law."""
    is_linear = law.kind in ("gaussian", "ball") and not getattr(law, "gain", None)
    if not (is_linear and ratio):
        return None
    level = tuple(ratio * one for one in law.level) if isinstance(law.level, tuple) else ratio * (law.level or 0.0)
    return law.changed(**{law.level_key: level}, strength=law.strength / ratio)


def _is_off(ratios: Iterable[float], tolerance: float) -> bool:
    """And not only as far as the measurement is unsure."""
    ratio, low, high = ratios
    return (ratio > tolerance and low > 1) or (ratio < 1 / tolerance and high < 1)


def _as_if_blind(look: Look, law: Law, stated: Floats) -> Checked | None:
    """If a run with no spec finds the same keys, at about this level."""
    found, warnings = choose_law(look, law)
    keys, own_keys = ({key for key, value in one if value is not None} - {"clutter"} for one in (found, law))
    sds = found.sds(look.observation)
    if (
        type(found) is not type(law)
        or keys != own_keys
        or np.any((sds > TOLERANCE * stated) | (stated > TOLERANCE * sds))
    ):
        return None
    return Checked(root_mean_square(sds) / root_mean_square(stated) if stated.any() else None, warnings)


def _sds(look: Look, law: Law) -> _Measured:
    reading, observation = look.reading, look.observation
    found, stated = gaussian_law(reading), np.hypot(law.sds(observation), observation.rounding_sd)
    if found.is_white and (not isinstance(law, GaussianNoise) or law.is_white):
        return _Measured(*reading.white[[LIKELY, LOW, HIGH]] / stated)
    likely = reading.sds(LIKELY) if found.is_white else found.sds(observation)
    as_white = () if law.traits.has_grain else reading.white
    ends = np.array([likely, reading.sds(LOW), reading.sds(HIGH), *as_white])
    low, high = ends.min(axis=0) / _LEEWAY, ends.max(axis=0) * _LEEWAY
    # A field is contradicted only by a level that it has nowhere.
    factors = np.ravel(law.traits.field or 1.0) / root_mean_square(np.ravel(law.traits.field or 1.0))
    return _Measured(likely / stated, low / stated / factors.max(), high / stated / factors.min())


def _gaussian(look: Look, law: GaussianNoise) -> _Measured:
    """Noise that depends on brightness is compared cell by cell, since a few bright ones decide its mean square."""
    if law.field or not law.depends_on_brightness:
        return _sds(look, law)
    reading = look.reading
    sds = np.array([law.level_function(channel).sd(one) for channel, one in enumerate(reading.measured[0])])
    stated = (np.square(sds) + look.observation.rounding_sd**2) / np.square(reading.units)[:, None, None]
    ratios = []
    for quantile in (LIKELY, LOW, HIGH):
        shown = LevelMap(reading.levels[quantile], reading.colour).variances
        cells = shown.mean(axis=0) / stated.mean(axis=0) if reading.colour else shown / stated
        ratios.append(np.sqrt(np.ma.median(np.ma.masked_invalid(cells), axis=(-2, -1))) * np.ones(len(sds)))
    likely, low, high = (np.ma.filled(one, np.nan) for one in ratios)
    return _sds(look, law) if np.isnan(likely).all() else _Measured(likely, low, high)


def _step(look: Look, law: Law) -> _Measured:
    steps = np.array([one.step if one and one.terraced else np.nan for one in look.lattices])
    ratios = steps / each_channel(law.level, len(steps))
    return _sds(look, law) if np.isnan(steps).all() else _Measured(ratios, ratios, ratios, _OF_A_STEP)


def _of_level(shown: Callable[[Look, Any], Floats]) -> Callable[[Look, Law], _Measured]:
    def measure(look: Look, law: Law) -> _Measured:
        ratios = (shown(look, law) / each_channel(law.level, look.observation.channels)) ** (
            1 / _POWERS.get(law.level_key, 1)
        )
        return _Measured(ratios, ratios / _SCENE_MAY_ADD, ratios)

    return measure


def _of_correlation(look: Look, law: Law) -> tuple[Finding, ...]:
    is_white = law.is_white if isinstance(law, GaussianNoise) else law.kind == "ball"
    matters = is_white and np.any(law.level) and gaussian_law(look.reading).grain
    return doubts_of_white(look, law) if matters else ()


def _advice(law: Law, stated: Floats, ratios: Floats) -> str:
    if isinstance(law, GaussianNoise) and law.gain is not None:
        return (
            f"noise.sigma and noise.gain give a noise of about {listed(stated)}, but the image suggests "
            f"{listed(stated * ratios)}: both are in the file's own units; leave the noise out to have it estimated"
        )
    level = each_channel(law.level, len(ratios)) * ratios ** _POWERS.get(law.level_key, 1)
    units = "" if law.level_key == "looks" else "levels are in the file's own units; "
    shown = f"about {listed(level)}" if level.any() else "no noise at all"
    return (
        f"noise.{law.level_key} is {listed(law.level)}, but the image suggests {shown}: "
        f"{units}leave it out to have it estimated"
    )


_MEASURES: dict[str, Callable[[Look, Any], _Measured]] = {
    "gaussian": _gaussian,
    "poisson": _of_level(counts.gains_shown),
    "quantized": _step,
    "rician": _of_level(magnitude.sigmas_shown),
    "speckle": _of_level(speckle.looks_shown),
}
_OF_THE_LAW: dict[str, Callable[[Look, Any], tuple[Finding, ...]]] = {
    "poisson": counts.doubts_of_offset,
    "rician": lambda look, _: magnitude.doubts_of_sign(look),
    "speckle": lambda look, _: speckle.doubts_of_sign(look),
}
