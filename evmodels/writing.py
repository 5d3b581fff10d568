"""Puts bytes on disk, so that a failed or killed writer leaves the whole old output or the whole new one.

Everything is first written under a hidden name, as a draft. A writer that fails removes its draft. That of a killed
writer is removed by the next one to write the same output.
"""

import os
import shutil
import time
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

Content = bytes | memoryview
Files = Mapping[str, Content | None]
"""Contents by the name of their file. None stands for a file that must not stay."""

_DRAFT_PREFIX, _DRAFT_SUFFIX = ".evmodels-", ".part"
_OLD, _NEW, _CURRENT, _NEXT = "old", "new", "current", "next"
_MAX_WAIT_SECONDS = 10
_POLL_SECONDS = 0.02


def write_file(path: Path, content: Content) -> None:
    """Write or replace one file, and make any missing folders. A link is followed, and permissions are kept."""
    with _naming(path):
        if path.exists() and not path.is_file():  # a device or a pipe, which must not be replaced
            path.write_bytes(content)
            return
        target = Path(os.path.realpath(path))
        with _draft(target.parent, target.name) as draft:
            _write(draft, content, like=target)
            os.replace(draft, target)


def write_folder(folder: Path, files: Files) -> None:
    """Write or replace some files of a folder, all at once. The folder itself and its other files are left alone.

    The first file is the one that a reader opens. Where they cannot change at once, it goes first and comes last.
    """
    with _naming(folder):
        target = Path(os.path.realpath(folder))
        if not target.exists():
            with _draft(target.parent, target.name) as draft:
                _write_all(draft, files, like=target)
                os.replace(draft, target)
            return
        with _draft(target, "") as draft:
            _write_all(draft / _NEW, files, like=target)
            (draft / _OLD).mkdir()
            if _made_link(draft / _CURRENT, _OLD):
                _switch_by_link(draft, list(files))
            else:
                _switch_by_moving(draft, list(files))


def is_draft(path: Path) -> bool:
    """Whether this is a writer's draft, and nothing of the user's."""
    return path.name.startswith(_DRAFT_PREFIX) and path.name.endswith(_DRAFT_SUFFIX)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """An error of the system names the user's path, and not a draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        remedy = "Make room or allow writing there, or choose another place"
        raise OSError(error.errno, f"{error.strerror}. {remedy}", os.fspath(path)) from error


def _write(path: Path, content: Content, like: Path) -> None:
    with open(path, "xb") as file:
        if like.is_file():
            with suppress(OSError):  # not every file system has permissions
                shutil.copymode(like, path)
        file.write(content)
        file.flush()
        os.fsync(file.fileno())  # a network disk may report only here that it is full


def _write_all(folder: Path, files: Files, like: Path) -> None:
    folder.mkdir(parents=True)
    for name, content in files.items():
        if content is not None:
            _write(folder / name, content, like / name)


@contextmanager
def _draft(folder: Path, output: str) -> Iterator[Path]:
    """An unused name in the folder. Nothing has it afterwards, and earlier drafts of this output are gone."""
    folder.mkdir(parents=True, exist_ok=True)
    stem = f"{_DRAFT_PREFIX}{zlib.crc32(os.fsencode(output)):08x}-"
    draft = folder / f"{stem}{uuid.uuid4().hex[:8]}{_DRAFT_SUFFIX}"
    with _turn_to_write(folder):
        for abandoned in list(folder.glob(f"{stem}*{_DRAFT_SUFFIX}")):
            _discard(abandoned)
        try:
            yield draft
        finally:
            _discard(draft)


@contextmanager
def _turn_to_write(folder: Path) -> Iterator[None]:
    """Wait for other writers in the folder, so that a draft in use is not taken for an abandoned one."""
    with ExitStack() as stack:
        with suppress(ImportError, OSError):  # Windows and some network disks have no such lock
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            deadline = time.monotonic() + _MAX_WAIT_SECONDS  # another program may hold the lock for good
            while time.monotonic() < deadline:
                with suppress(BlockingIOError):
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(_POLL_SECONDS)
        yield


def _discard(draft: Path) -> None:
    """Remove a draft, once no file of the output depends on it. If that fails, the next writer tries again."""
    with suppress(OSError):
        if not draft.is_dir():
            draft.unlink(missing_ok=True)
            return
        if (draft / _CURRENT).is_symlink():
            _replace_links(draft)
        shutil.rmtree(draft)


def _made_link(link: Path, target: str) -> bool:
    if os.name == "nt":  # there, a link to a folder cannot be replaced in one step
        return False
    try:
        link.symlink_to(target)
    except OSError:
        return False
    return True


def _switch_by_link(draft: Path, names: list[str]) -> None:
    """Turn each name into a link through ``current``, which leads to the old files. Then lead it to the new ones.

    A rename changes one name only, and this makes one rename change them all. To swap the folder itself would strand
    any program that works in it.
    """
    for name in names:
        path = draft.parent / name
        if os.path.lexists(path):
            _duplicate(path, draft / _OLD / name)
        elif not (draft / _NEW / name).exists():
            continue
        (draft / _NEXT).symlink_to(Path(draft.name, _CURRENT, name))
        os.replace(draft / _NEXT, path)
    (draft / _NEXT).symlink_to(_NEW)
    os.replace(draft / _NEXT, draft / _CURRENT)


def _duplicate(path: Path, twin: Path) -> None:
    if path.is_symlink():
        twin.symlink_to(os.path.realpath(path))
        return
    try:
        os.link(path, twin)
    except OSError:
        shutil.copy2(path, twin)


def _replace_links(draft: Path) -> None:
    """Put each file in the place of the link to it. That undoes a switch that was begun, or completes one."""
    for path in list(draft.parent.iterdir()):
        if not path.is_symlink() or path.readlink() != Path(draft.name, _CURRENT, path.name):
            continue
        file = draft / _CURRENT / path.name
        if os.path.lexists(file):
            os.replace(file, path)
        else:
            path.unlink()


def _switch_by_moving(draft: Path, names: list[str]) -> None:
    """Move all the old files out, and then the new ones in, so that the two never mix. An error moves them back."""
    outward = [(draft.parent / name, draft / _OLD / name) for name in names]
    inward = [(draft / _NEW / name, draft.parent / name) for name in reversed(names)]
    with ExitStack() as undo:
        for source, destination in outward + inward:
            if os.path.lexists(source):
                os.replace(source, destination)
                undo.callback(os.replace, destination, source)
        undo.pop_all()
