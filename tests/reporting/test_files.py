import errno
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from pipefit import OutputError
from pipefit.reporting import files
from pipefit.reporting.files import write_files

NAMES = ("report.html", "results.xlsx", "figures/one.png")


def version(mark):
    return dict.fromkeys(NAMES, mark)


def contents(folder):
    found = (path for path in folder.rglob("*") if path.name != "figures")
    return {path.relative_to(folder).as_posix(): path.is_file() and path.read_bytes() for path in found}


@pytest.fixture
def folder(tmp_path):
    write_files(tmp_path, version(b"old"))
    return tmp_path


def fail(monkeypatch, method, error, when):
    real = getattr(Path, method)

    def failing(path, argument):
        if when(path, argument):
            raise error
        return real(path, argument)

    monkeypatch.setattr(Path, method, failing)


def test_new_files_replace_the_old_and_leave_nothing_else(folder):
    write_files(folder, version(b"new"))
    assert contents(folder) == version(b"new")


def test_a_full_disk_leaves_the_earlier_results(folder, monkeypatch):
    fail(monkeypatch, "write_bytes", OSError(errno.ENOSPC, "No space"), lambda path, _: path.name == "new-1")
    with pytest.raises(OutputError, match=r"results\.xlsx.*the disk is full"):
        write_files(folder, version(b"new"))
    assert contents(folder) == version(b"old")


def test_a_workbook_open_in_excel_leaves_the_earlier_results(folder, monkeypatch):
    fail(
        monkeypatch,
        "replace",
        PermissionError(errno.EACCES, "Denied"),
        lambda path, _: path.suffix == ".xlsx",
    )
    with pytest.raises(OutputError, match=r"results\.xlsx.*open in Excel\. Close it"):
        write_files(folder, version(b"new"))
    assert contents(folder) == version(b"old")


def test_ctrl_c_half_way_brings_back_replaced_and_stale_files(folder, monkeypatch):
    (folder / "report.pdf").write_bytes(b"old")
    fail(monkeypatch, "replace", KeyboardInterrupt(), lambda path, _: path.name == "new-2")
    with pytest.raises(KeyboardInterrupt):
        write_files(folder, version(b"new"), outdated=lambda: ["report.pdf"])
    assert contents(folder) == version(b"old") | {"report.pdf": b"old"}


def test_an_earlier_file_that_cannot_be_put_back_is_kept_and_named(folder, monkeypatch):
    fail(monkeypatch, "replace", OSError(errno.EIO, "Fault"), lambda _, target: target.name == "report.html")
    with pytest.raises(OutputError, match=r"safe in .*kept-report\.html"):
        write_files(folder, version(b"new"))
    assert [path.read_bytes() for path in folder.glob("*/kept-report.html")] == [b"old"]


def test_a_folder_without_write_permission_is_explained(folder, monkeypatch):
    def denied(*_, **__):
        raise PermissionError(errno.EACCES, "Denied")

    monkeypatch.setattr(Path, "mkdir", denied)
    with pytest.raises(OutputError, match="may not write in this folder"):
        write_files(folder, version(b"new"))


def test_an_input_is_not_overwritten_whatever_its_path_looks_like(folder):
    with pytest.raises(OutputError, match="is an input"):
        write_files(folder, version(b"new"), inputs=[folder / "figures" / ".." / "results.xlsx"])
    assert contents(folder) == version(b"old")


def test_an_input_is_never_removed_as_stale(folder):
    write_files(folder, {}, inputs=[folder / "results.xlsx"], outdated=lambda: NAMES)
    assert contents(folder) == {"results.xlsx": b"old"}


def test_a_read_only_file_is_respected(folder):
    (folder / "report.html").chmod(0o444)
    with pytest.raises(OutputError, match="read-only"):
        write_files(folder, version(b"new"))


def test_a_file_given_as_the_folder_is_explained(folder):
    with pytest.raises(OutputError, match="a file, not a folder"):
        write_files(folder / "report.html", version(b"new"))


def test_runs_at_once_never_mix_their_files(folder):
    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda run: write_files(folder, version(b"%d" % run)), range(30)))
    assert contents(folder) == version((folder / "report.html").read_bytes())


def test_files_are_looked_at_only_while_no_other_run_can_move_them(folder, monkeypatch):
    real, locked = Path.stat, []

    def watched(path, **options):
        if path in [folder / name for name in NAMES]:
            locked.append((folder / ".pipefit-lock").exists())
        return real(path, **options)

    monkeypatch.setattr(Path, "stat", watched)
    write_files(folder, version(b"new"), inputs=[folder / "survey.csv"])
    assert set(locked) == {True}


def test_the_lock_of_a_killed_run_is_taken_over(folder, monkeypatch):
    monkeypatch.setattr(files, "_ABANDONED_SECONDS", 0.05)
    (folder / ".pipefit-lock").touch()
    write_files(folder, version(b"new"))
    assert contents(folder) == version(b"new")
