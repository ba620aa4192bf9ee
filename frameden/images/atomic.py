"""Files that appear whole or not at all."""

import glob
import os
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frameden.errors import OutputError


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path whose content replaces `path` if the block ends without an exception."""
    with writing_to(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must be written to, never replaced.
            with tempfile.TemporaryDirectory() as folder:
                yield Path(folder, "content")
                path.write_bytes(Path(folder, "content").read_bytes())
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        temporary = hidden_sibling(target)
        try:
            yield temporary
            flush_to_disk(temporary)
            with suppress(OSError):
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn the system's errors into one line that names `path`."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else f"{' '.join(str(error).split())}; is the disk full?"
        raise OutputError(f"cannot write {path}: {cause}") from error


def hidden_sibling(path: Path) -> Path:
    """An unused name in the same folder, which no listing of images picks up."""
    return path.with_name(f".{_short_name(path)}.{uuid.uuid4().hex[:8]}.part")


def leftovers(path: Path) -> list[Path]:
    """The temporary files and folders of earlier attempts to write `path` that were killed."""
    return sorted(path.parent.glob(f".{glob.escape(_short_name(path))}.????????.part"))


def _short_name(path: Path) -> str:
    """Leaves room within the file system's limit, and still tells long names with the same start apart."""
    name = path.name
    return name if len(name) <= 48 else f"{name[:40]}{zlib.crc32(os.fsencode(name)):08x}"


def flush_to_disk(path: Path) -> None:
    """Some file systems report a full disk only now."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def check_writable(path: Path) -> None:
    """Refuse, without creating anything, a file that could not be written."""
    with writing_to(path):
        if path.is_dir():
            raise OutputError(f"cannot write {path}: it is a folder")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not folder.is_dir():
            raise OutputError(f"cannot write {path}: {folder} is not a folder")
        if path.is_file() or not path.exists():
            with tempfile.TemporaryFile(dir=folder):
                pass
