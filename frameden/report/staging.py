"""A folder of files that is complete before anyone can see it."""

import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from frameden.errors import OutputError
from frameden.images.atomic import exchange_folders, flush_to_disk, hidden_sibling, leftovers, real_path, writing_to


@contextmanager
def staged_folder(folder: Path, earlier: Collection[str], manifest: str) -> Iterator[Path]:
    """Yield an empty folder whose entries then take the place of those in `folder` that are named in `earlier`.

    A folder that holds nothing else is exchanged as a whole. Into any other the entries are moved one by one, once all
    are safely on disk, `manifest` last. No other entry is ever replaced.
    """
    with writing_to(folder):
        target = real_path(folder)
        whole = _may_be_exchanged(target, earlier)
        stage = hidden_sibling(target if whole else target / manifest)
        stage.mkdir(parents=True)
        half_moved = False
        try:
            yield stage
            flush_to_disk(stage)
            if whole and _may_be_exchanged(target, earlier):
                exchange_folders(stage, target)
            else:
                _refuse_others(stage, target, earlier)
                half_moved = True
                _move_in(stage, target, earlier, manifest)
        except BaseException as error:
            # Its manifest tells the next run that the files already moved are not the user's.
            if not half_moved:
                shutil.rmtree(stage, ignore_errors=True)
            if isinstance(error, OutputError):
                # Name the folder that the user knows, not the hidden one.
                raise OutputError(str(error).replace(str(stage), str(folder))) from error
            raise
        for abandoned in stages_left(target, manifest):
            shutil.rmtree(abandoned, ignore_errors=True)


def stages_left(target: Path, manifest: str) -> list[Path]:
    return [*leftovers(target), *leftovers(target / manifest)]


def _may_be_exchanged(target: Path, earlier: Collection[str]) -> bool:
    if not target.exists():
        return True
    entries = list(target.iterdir())
    only_ours = bool(entries) and all(path.name in earlier for path in entries)
    return only_ours and target != Path.cwd() and not os.path.ismount(target) and os.access(target.parent, os.W_OK)


def _refuse_others(stage: Path, target: Path, earlier: Collection[str]) -> None:
    """A file may have appeared while the run was under way."""
    for name in sorted(os.listdir(stage)):
        if name not in earlier and os.path.lexists(target / name):
            raise OutputError(f"the report would overwrite {stage / name}, which frameden did not write")


def _move_in(stage: Path, target: Path, earlier: Collection[str], manifest: str) -> None:
    fresh = sorted(os.listdir(stage), key=lambda name: name == manifest)
    for path in (target / name for name in earlier):
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        elif path.name not in fresh:
            path.unlink(missing_ok=True)
    for name in fresh:
        (stage / name).replace(target / name)
