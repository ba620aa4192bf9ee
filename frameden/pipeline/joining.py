"""Whether the planes of a stack are refined together, and what the report says of that."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from frameden.noise.model import NoiseModel
from frameden.noise.moments import true_law
from frameden.noise.observed import Observed
from frameden.spec.model import Spec

if TYPE_CHECKING:
    from frameden.noise.stacks.runs import Run, Runs

ON_CHAINS = (
    "The chains are two-dimensional: each ran on one plane and knows nothing of its neighbours. "
    "That holds for the hyper-parameters, mean.tif and std.tif."
)
_ALONG = {"depth": " along depth", "time": " along time"}


class Joining(NamedTuple):
    runs: tuple["Run", ...] = ()
    notes: tuple[str, ...] = ()


def join_planes(observed: Observed, spec: Spec, noise: NoiseModel, channels: Sequence[tuple[int, ...]]) -> Joining:
    count, law = sum(map(bool, channels)), true_law(noise)
    if count < 2 or spec.stack.mode == "planes":
        return Joining()
    if spec.estimator != "refined":
        return one_by_one(f"estimator {spec.estimator} is two-dimensional")
    if law.why_planes_stay_apart:
        return one_by_one(law.why_planes_stay_apart)
    if all(map(law.is_noiseless, range(observed.planes.shape[3]))):
        return one_by_one("impulses and stripes are repaired within each plane, and there is no other noise")
    from frameden.noise.stacks.runs import find_runs

    found = find_runs(observed, noise, channels, spec.stack.mode == "joint")
    if found.runs:
        return Joining(found.runs, (_describe(found, count),))
    if not found.along:
        return one_by_one("they are channels")
    reason = (
        "neighbours share their noise" if found.shared_noise else "they do not look like frames or slices of one scene"
    )
    return one_by_one(reason + "; stack.mode: joint overrides this" * (spec.stack.mode == "auto"))


def one_by_one(reason: str) -> Joining:
    return Joining((), (f"The planes were denoised one by one: {reason}.",))


def _describe(found: "Runs", count: int) -> str:
    joined, runs = sum(len(run.planes) for run in found.runs), found.runs
    text = f"{'All' if joined == count else f'{joined} of'} {count} planes were refined with their neighbours"
    text += _ALONG.get(found.along, "") + (f", in {len(runs)} separate runs" if len(runs) > 1 else "") + "."
    if found.step > 1:
        why = "adjacent ones share their noise" if found.shared_noise else "they alternate, as channels do"
        text += f" Only planes {found.step} apart count as neighbours, because {why}."
    if drift := max(int(abs(run.drift).max()) for run in runs):
        text += f" A drift of up to {drift} pixel{'s' * (drift > 1)} was followed."
    return text
