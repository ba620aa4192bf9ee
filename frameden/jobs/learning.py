"""Files in; one noise model out, with a verdict on each file."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from frameden.arrays import evenly_spaced
from frameden.errors import InputError, SpecError
from frameden.findings import Finding
from frameden.identify.finding import NoiseFinding, find_noise
from frameden.identify.learning import MOST_IMAGES, excerpt, learn_noise
from frameden.images import read_image
from frameden.images.atomic import replace_atomically
from frameden.jobs.listing import Input
from frameden.jobs.requests import observed_of
from frameden.noise.section import NoiseSpec
from frameden.samples.observed import Observed
from frameden.spec.loading import dump_spec
from frameden.spec.model import Spec


def learn_from(inputs: Sequence[Input], spec: Spec) -> NoiseFinding:
    """A file that cannot be read is passed over here, and reported by `verdicts`."""
    images, errors = list[Observed](), list[InputError]()
    for image in dict.fromkeys([*evenly_spaced(inputs, MOST_IMAGES), *inputs]):
        try:
            if len(images) < MOST_IMAGES and any((observed := _excerpt_of(image)).originals):
                images.append(observed)
        except InputError as error:
            errors.append(error)
    if not images:
        raise errors[0] if errors else InputError("there is no noise to learn from: the images are constant")
    return learn_noise(images, spec.noise.model, spec.stack.mode != "planes")


def verdicts(
    inputs: Sequence[Input], learnt: NoiseFinding, spec: Spec, fail: Callable[[InputError], None]
) -> Iterator[tuple[Path, float | None, Finding | None]]:
    """For each file, its level over the model's, and a warning if it disagrees."""
    for image in inputs:
        try:
            observed = _excerpt_of(image)
        except InputError as error:
            fail(error)
            continue
        try:
            found = find_noise(observed, learnt.noise, spec.stack.mode != "planes")
            ratio, why = found.level_ratio, _disagreement(found)
        except (InputError, SpecError) as error:
            ratio, why = None, str(error)
        yield image.path, ratio, Finding("disagrees", f"{image.path} disagrees with the model: {why}") if why else None


def save_noise(path: Path, learnt: NoiseFinding) -> None:
    section = NoiseSpec.of(learnt.noise)
    # Keys at their defaults would hide the few that were learnt.
    spec = Spec(noise=NoiseSpec(**section.model_dump(exclude_defaults=True)))
    with replace_atomically(path) as temporary:
        temporary.write_bytes(dump_spec(spec, given=True).encode())


def _disagreement(found: NoiseFinding) -> str:
    if found.is_contradicted and found.level_ratio is not None:
        return f"its noise is {found.level_ratio:.2g} times the model's"
    return next((warning for warning in found.warnings if warning.code in ("level-mismatch", "noise-model")), "")


def _excerpt_of(image: Input) -> Observed:
    return excerpt(observed_of(read_image(image.path, image.series)))
