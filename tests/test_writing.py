"""Files and folders are replaced whole, wherever they are."""

import errno
import os
import stat
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from evmodels import writing

OLD = {"page": b"old page", "fit": b"old fit", "stale": b"old table", "mine": b"the user's"}
FILES = {"page": b"new page", "fit": b"new fit", "added": b"new table", "stale": None}
NEW = {"page": b"new page", "fit": b"new fit", "added": b"new table", "mine": b"the user's"}
posix = pytest.mark.skipif(os.name != "posix", reason="it needs links and permissions")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def old_folder(name="out"):
    folder = Path(name)
    folder.mkdir()
    for file, content in OLD.items():
        (folder / file).write_bytes(content)
    return folder


def refuse(*args, **options):
    raise OSError(errno.EPERM, "Operation not permitted")


@pytest.fixture(params=["all links", "no hard links", "no symbolic links"])
def file_system(request, monkeypatch):
    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)
    if request.param == "no symbolic links":
        monkeypatch.setattr(Path, "symlink_to", refuse)


def test_an_error_at_any_rename_leaves_one_whole_version(file_system, monkeypatch):
    replace = os.replace
    for failing in count():
        folder, renames = old_folder(f"out{failing}"), count()

        def flaky(*paths, renames=renames, failing=failing):
            (refuse if next(renames) == failing else replace)(*paths)

        with monkeypatch.context() as patch:
            patch.setattr(os, "replace", flaky)
            try:
                writing.write_folder(folder, FILES)
            except PermissionError:
                assert contents(folder) == OLD
                assert sorted(os.listdir(folder)) == sorted(OLD)
            else:
                assert contents(folder) == NEW
                break
    assert failing >= len(FILES)


@posix
def test_a_reader_finds_one_whole_version_after_every_rename(monkeypatch):
    folder, seen, replace = old_folder(), [], os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), seen.append(contents(folder))))
    writing.write_folder(folder, FILES)
    assert seen == [OLD] * seen.index(NEW) + [NEW] * seen.count(NEW)


def test_without_links_the_versions_never_mix_and_a_page_means_a_whole_one(monkeypatch):
    folder, seen, replace = old_folder(), [], os.replace
    monkeypatch.setattr(Path, "symlink_to", refuse)
    monkeypatch.setattr(os, "replace", lambda *paths: (replace(*paths), seen.append(contents(folder))))
    writing.write_folder(folder, FILES)
    assert all(files.items() <= OLD.items() or files.items() <= NEW.items() for files in seen)
    assert [files for files in seen if "page" in files] == [NEW]


def test_the_current_folder_stays_current_and_keeps_its_subfolders(file_system, monkeypatch):
    monkeypatch.chdir(old_folder())
    Path("data").mkdir()
    writing.write_folder(Path(), FILES)
    assert contents(Path()) == NEW
    assert sorted(os.listdir()) == sorted([*NEW, "data"])


@posix
def test_links_are_followed_and_permissions_are_kept():
    folder = old_folder()
    Path("to_folder").symlink_to(folder)
    Path("to_file").symlink_to(folder / "mine")
    for name in ("fit", "mine"):
        (folder / name).chmod(0o640)
    writing.write_folder(Path("to_folder"), FILES)
    writing.write_file(Path("to_file"), b"changed")
    assert contents(folder) == NEW | {"mine": b"changed"}
    assert not any(path.is_symlink() for path in folder.iterdir())
    assert {stat.S_IMODE((folder / name).stat().st_mode) for name in ("fit", "mine")} == {0o640}
    Path("plain").touch()
    assert (folder / "added").stat().st_mode == Path("plain").stat().st_mode


@posix
def test_a_named_pipe_is_written_to_and_not_replaced():
    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        writing.write_file(Path("pipe"), b"page")
        assert reader.read() == b"page"


@posix
def test_writers_of_one_folder_take_turns():
    folder = old_folder()
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: writing.write_folder(folder, dict.fromkeys(OLD, b"%d" % n)), range(12)))
    assert len(set(contents(folder).values())) == 1
    assert sorted(os.listdir(folder)) == sorted(OLD)
