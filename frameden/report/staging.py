"""A folder of files that is complete before anyone can see it."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frameden.errors import OutputError
from frameden.images.atomic import flush_to_disk, hidden_sibling, leftovers, writing_to


@contextmanager
def staged_folder(folder: Path, ours: Collection[str], manifest: str) -> Iterator[Path]:
    """Yield an empty folder whose files then take the place of those in `folder` that are named in `ours`.

    A folder that holds nothing else is exchanged as a whole. Into any other the files are moved one by one, once all
    are safely on disk, `manifest` last.
    """
    with writing_to(folder):
        target = Path(os.path.realpath(folder))
        whole = _may_be_exchanged(target, ours)
        for abandoned in (*leftovers(target), *leftovers(target / manifest)):
            shutil.rmtree(abandoned, ignore_errors=True)
        stage = hidden_sibling(target if whole else target / manifest)
        stage.mkdir(parents=True)
        try:
            yield stage
            for path in stage.iterdir():
                flush_to_disk(path)
            if whole and _may_be_exchanged(target, ours):
                _exchange(stage, target)
            else:
                _move_in(stage, target, ours, manifest)
        except OutputError as error:
            # Name the folder that the user knows, not the hidden one.
            raise OutputError(str(error).replace(str(stage), str(folder))) from error
        finally:
            shutil.rmtree(stage, ignore_errors=True)


def _may_be_exchanged(target: Path, ours: Collection[str]) -> bool:
    if not target.exists():
        return True
    entries = list(target.iterdir())
    only_ours = bool(entries) and all(path.name in ours and path.is_file() for path in entries)
    return only_ours and target != Path.cwd() and not target.is_mount() and os.access(target.parent, os.W_OK)


def _exchange(stage: Path, target: Path) -> None:
    earlier = hidden_sibling(target)
    try:
        with suppress(FileNotFoundError):
            shutil.copymode(target, stage)
            target.rename(earlier)
        stage.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(earlier, ignore_errors=True)


def _move_in(stage: Path, target: Path, ours: Collection[str], manifest: str) -> None:
    fresh = sorted((path.name for path in stage.iterdir()), key=lambda name: name == manifest)
    for name in set(ours) - set(fresh):
        (target / name).unlink(missing_ok=True)
    for name in fresh:
        (stage / name).replace(target / name)
