"""Files that appear whole or not at all."""

import hashlib
import os
import re
import shutil
import tempfile
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from frameden.errors import OutputError

_MOST_LINKS = 40


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Yield a temporary path whose content replaces `path` if the block ends without an exception."""
    with writing_to(path):
        if is_stream(path):
            with tempfile.TemporaryDirectory() as folder:
                yield Path(folder, "content")
                descriptor = _descriptor_named(path)
                # Opening /dev/stdout anew would erase the file to which the shell appends it.
                with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
                    stream.write(Path(folder, "content").read_bytes())
            return
        target = real_path(path)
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
def replace_folder_atomically(path: Path, may_replace: Callable[[Path], bool]) -> Iterator[Path]:
    """Yield an empty folder that then takes the place of `path`, for an image that is a folder.

    An earlier folder is deleted only if it is empty, or if `may_replace` vouches for all that it holds.
    """
    with writing_to(path):
        target = real_path(path)
        temporary = hidden_sibling(target)
        temporary.mkdir(parents=True)
        try:
            yield temporary
            flush_to_disk(temporary)
            # Something may have been put there since the run began.
            if os.path.exists(target) and not is_empty(target) and not may_replace(target):
                raise OutputError(f"cannot write {path}: that folder holds more than an earlier result")
            exchange_folders(temporary, target)
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def exchange_folders(new: Path, target: Path) -> None:
    earlier = hidden_sibling(target)
    try:
        with suppress(FileNotFoundError):
            shutil.copymode(target, new)
            target.rename(earlier)
        new.rename(target)
    finally:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        shutil.rmtree(earlier, ignore_errors=True)


def is_empty(path: Path) -> bool:
    return not (os.listdir(path) if os.path.isdir(path) else os.path.getsize(path))


def is_protected(path: Path) -> bool:
    """It is write-protected, or something in it is. Renaming would get round that, and so would the superuser."""
    within = (Path(parent, name) for parent, folders, files in os.walk(path) for name in (*folders, *files))
    present = (one for one in (path, *within) if os.path.exists(one) and not os.path.islink(one))
    return any(not (one.stat().st_mode & 0o222 and os.access(one, os.W_OK)) for one in present)


def is_in_use(folder: Path) -> bool:
    return os.path.ismount(folder) or real_path(Path()).is_relative_to(folder)


def real_path(path: Path) -> Path:
    """Where a write to `path` lands: links are followed, and `absent/..` cancels out. Checks must look here too."""
    return Path(os.path.realpath(path))


def is_stream(path: Path) -> bool:
    """A device, a pipe or an open descriptor, which is written to and never replaced."""
    target = real_path(path)
    special = os.path.exists(target) and not (os.path.isfile(target) or os.path.isdir(target))
    return special or _descriptor_named(path) is not None


def _descriptor_named(path: Path) -> int | None:
    """The number behind a name such as /dev/stdout or /dev/fd/3, or behind a link to one."""
    for _ in range(_MOST_LINKS):
        path = real_path(path.parent) / path.name
        if match := re.fullmatch(rf"(?:/dev|/proc/{os.getpid()}(?:/task/\d+)?)/fd/(\d{{1,9}})", str(path)):
            return int(match[1])
        if not os.path.islink(path):
            break
        path = path.parent / path.readlink()
    return None


def sha256_of(path: Path) -> str:
    """Of a folder: of the list that `sha256sum` gives for its files, sorted by their paths within it."""
    if path.is_dir():
        lines = (f"{sha256_of(path / name)}  {name}\n" for name in _files_within(path))
        return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _files_within(folder: Path) -> list[str]:
    paths = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return sorted(path.relative_to(folder).as_posix() for path in paths if not path.is_symlink())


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
    return path.with_name(f".{short_name(path)}.{uuid.uuid4().hex[:8]}.part")


def leftovers(path: Path) -> list[Path]:
    """The temporary files and folders of earlier attempts to write `path` that were killed."""
    pattern = re.compile(rf"\.{re.escape(short_name(path))}\.[0-9a-f]{{8}}\.part")
    try:
        return sorted(path.parent / name for name in os.listdir(path.parent) if pattern.fullmatch(name))
    except OSError:
        return []


def short_name(path: Path) -> str:
    """Leaves room within the file system's limit, and still tells long names with the same start apart."""
    name = path.name
    return name if len(name) <= 48 else f"{name[:40]}{zlib.crc32(os.fsencode(name)):08x}"


def flush_to_disk(path: Path) -> None:
    """Some file systems report a full disk only now."""
    for one in [path / name for name in _files_within(path)] if path.is_dir() else [path]:
        with one.open("rb+") as file:
            os.fsync(file.fileno())


def check_writable(path: Path, is_folder: bool = False) -> None:
    """Refuse, without creating anything, a file or an image's folder that could not be written."""
    with writing_to(path):
        if is_stream(path) and not is_folder:
            return
        target = real_path(path)
        # Any other failure, such as a name that is too long, would meet the write as well.
        with suppress(FileNotFoundError, NotADirectoryError):
            target.stat()
        if target.exists() and target.is_dir() != is_folder:
            cause = "the image is a folder, and a file has that name" if is_folder else "it is a folder"
            raise OutputError(f"cannot write {path}: {cause}")
        if is_folder and is_in_use(target):
            raise OutputError(f"cannot write {path}: that folder is in use, and cannot be replaced; name one inside it")
        if is_protected(target):
            raise OutputError(f"cannot write {path}: it is write-protected")
        folder = next(parent for parent in target.parents if parent.exists())
        if not folder.is_dir():
            raise OutputError(f"cannot write {path}: {folder} is not a folder")
        check_name_lengths(target, folder)
        with tempfile.TemporaryFile(dir=folder):
            pass


def check_name_lengths(path: Path, existing: Path) -> None:
    """Raise OSError for a name that is too long, even below a folder that is yet to be made."""
    for name in path.relative_to(existing).parts:
        with suppress(FileNotFoundError):
            os.lstat(existing / name)
