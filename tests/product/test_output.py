"""Outputs whose place cannot be written. The system's errors are simulated."""

import errno
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import twinloop
from tests.product.helpers import QUICK, QUICK_FLAGS, cli, contents_of, rows_of, summary_of
from twinloop.batches import runner
from twinloop.cli import main
from twinloop.runs import output, swap
from twinloop.runs.output import WrittenElsewhere, check_folder, write_file, write_folder

OLD = {"plan.xlsx": "old", "scenario/jobs.csv": "old", "only-old.csv": "old"}
NEW = {"plan.xlsx": "new", "scenario/jobs.csv": "new"}
MINE = {"notes/monday.txt": "mine"}


def filler(files):
    def fill(folder):
        for name, text in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_text(text)

    return fill


def texts(folder):
    found = contents_of(folder)
    return {name: data.decode() for name, data in found.items() if name != output.MANIFEST}


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def refuse_renames(monkeypatch, error_for):
    """Make a rename fail with the errno that `error_for(source, destination)` gives."""
    real = os.replace

    def rename(source, destination):
        if code := error_for(Path(source), Path(destination)):
            raise OSError(code, os.strerror(code), str(source))
        real(source, destination)

    monkeypatch.setattr(swap, "_exchange", lambda *_: False)
    monkeypatch.setattr(os, "rename", rename)
    monkeypatch.setattr(os, "replace", rename)


def hold_open(monkeypatch, file):
    """Windows neither moves nor replaces an open file, nor a folder above it."""
    held = {file, *file.parents}
    refuse_renames(monkeypatch, lambda *paths: held.intersection(paths) and errno.EACCES)


def mount(monkeypatch, folder, visible=True):
    def error_for(source, destination):
        if folder in (source, destination):
            return errno.EBUSY
        return source.is_relative_to(folder) != destination.is_relative_to(folder) and errno.EXDEV

    refuse_renames(monkeypatch, error_for)
    monkeypatch.setattr(os.path, "ismount", lambda path: visible and Path(path) == folder)


def fill_disk(monkeypatch, disk):
    """Writes below `disk` store one byte and fail, without a file name, as the real ones do."""
    real = Path.write_bytes

    def write_bytes(path, data):
        if not path.is_relative_to(disk):
            return real(path, data)
        real(path, data[:1])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", write_bytes)


def run_main(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", ["twinloop", *map(str, words)])
    with pytest.raises(SystemExit) as ending:
        main()
    return ending.value.code


@pytest.fixture(autouse=True)
def temporary(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    return folder


@pytest.fixture
def out(tmp_path):
    folder = write_folder(tmp_path / "out", filler(OLD))
    filler(MINE)(folder)
    return folder


def test_an_earlier_output_is_replaced_and_lock_files_are_not_the_users(out):
    filler({"~$plan.xlsx": "", ".~lock.plan.xlsx#": ""})(out)
    check_folder(out)
    assert write_folder(out, filler(NEW)) == out
    assert texts(out) == NEW | MINE
    assert names(out.parent) == ["out"]


def test_a_folder_with_only_what_systems_leave_is_empty(tmp_path):
    filler({"~$plan.xlsx": "", ".DS_Store": ""})(tmp_path)
    (tmp_path / "lost+found").mkdir()
    check_folder(tmp_path)
    filler(MINE)(tmp_path)
    with pytest.raises(twinloop.InputError, match="not an earlier fit's"):
        check_folder(tmp_path, what="fit")


@pytest.mark.parametrize("visible", [True, False])
def test_a_mount_point_is_filled_in_place(out, monkeypatch, visible):
    mount(monkeypatch, out, visible)
    assert write_folder(out, filler(NEW)) == out
    assert texts(out) == NEW | MINE
    assert names(out) == [output.MANIFEST, "notes", "plan.xlsx", "scenario"]
    assert names(out.parent) == ["out"]


def test_a_writable_folder_in_a_read_only_one_is_accepted(out, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, _: Path(path) != out.parent)
    refuse_renames(monkeypatch, lambda *paths: out in paths and errno.EACCES)
    check_folder(out)
    assert texts(write_folder(out, filler(NEW))) == NEW | MINE


def test_an_open_file_in_a_mount_point_keeps_both_outputs_inside(out, monkeypatch):
    monkeypatch.setattr(os.path, "ismount", lambda path: Path(path) == out)
    hold_open(monkeypatch, out / "plan.xlsx")
    with pytest.warns(WrittenElsewhere):
        actual = write_folder(out, filler(NEW))
    assert actual.parent == out
    assert texts(actual) == NEW
    shutil.rmtree(actual)
    assert texts(out) == OLD | MINE
    assert not list(out.glob("earlier-*"))


def test_with_a_file_open_each_output_goes_beside(out, monkeypatch):
    hold_open(monkeypatch, out / "plan.xlsx")
    for name in ("out-2", "out-3"):
        with pytest.warns(WrittenElsewhere, match=f"Excel.*{name}"):
            assert write_folder(out, filler(NEW)) == out.with_name(name)
        assert texts(out.with_name(name)) == NEW
    assert texts(out) == OLD | MINE
    assert names(out.parent) == ["out", "out-2", "out-3"]


def test_a_users_file_of_the_same_name_is_not_overwritten(out):
    with pytest.warns(WrittenElsewhere, match="Your own notes/monday.txt"):
        actual = write_folder(out, filler({"notes/monday.txt": "new"}))
    assert (texts(out), texts(actual)) == (OLD | MINE, {"notes/monday.txt": "new"})


@pytest.mark.slow
def test_a_search_is_kept_when_its_folder_is_taken_meanwhile(tmp_path):
    def take_it(_):
        (tmp_path / "run").mkdir(exist_ok=True)
        filler(MINE)(tmp_path / "run")

    with pytest.warns(WrittenElsewhere):
        result = twinloop.plan("depot", tmp_path / "run", on_progress=take_it, **QUICK)
    assert twinloop.open_run(tmp_path / "run-2").nominal == result.nominal
    assert (result.folder, texts(tmp_path / "run")) == (tmp_path / "run-2", MINE)


def test_on_a_full_disk_a_run_goes_to_the_temporary_folder(
    depot_run, tmp_path, temporary, monkeypatch
):
    fill_disk(monkeypatch, tmp_path)
    with pytest.warns(WrittenElsewhere, match="No space"):
        actual = twinloop.open_run(depot_run.folder).save(tmp_path / "run")
    assert actual.parent == temporary
    assert rows_of(actual / "plan.csv") == rows_of(depot_run.folder / "plan.csv")
    assert names(tmp_path) == []


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        ["example", "depot", "plant"],
        ["example", "depot", "plant.xlsx"],
        ["events", "RUN", "--out", "day.csv"],
        ["plan", "depot", *QUICK_FLAGS, "--out", "run"],
    ],
    ids=lambda words: words[-1],
)
def test_a_full_disk_names_the_path_and_leaves_no_stub(
    words, depot_run, tmp_path, temporary, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    fill_disk(monkeypatch, tmp_path.parent)
    assert run_main(monkeypatch, *(depot_run.folder if w == "RUN" else w for w in words)) == 2
    assert f"error: {words[-1]}: No space left" in capsys.readouterr().err
    assert names(tmp_path) == names(temporary) == []


@pytest.mark.slow
def test_the_command_shows_its_result_and_says_where_it_is(
    depot_run, tmp_path, monkeypatch, capsys
):
    run = shutil.copytree(depot_run.folder, tmp_path / "run")
    hold_open(monkeypatch, run / "plan.xlsx")
    assert run_main(monkeypatch, "plan", "depot", "--out", run, "--seed", 7, *QUICK_FLAGS) == 2
    printed = capsys.readouterr()
    assert f"Report: {tmp_path / 'run-2' / 'report.html'}" in printed.out
    assert f"The result is in {tmp_path / 'run-2'}." in printed.err
    assert (summary_of(run)["seed"], summary_of(tmp_path / "run-2")["seed"]) == (0, 7)


@pytest.mark.slow
def test_an_open_results_file_does_not_end_a_batch(tmp_path, monkeypatch, capsys):
    file, out = tmp_path / "batch.toml", tmp_path / "b"
    file.write_text('scenarios = "depot"\nevaluations = 50\nreplications = 0\nseeds = 2')
    monkeypatch.setattr(runner, "RESULTS_EVERY_SECONDS", -1)
    hold_open(monkeypatch, out / "results.csv")
    run_main(monkeypatch, "batch", file, "--out", out, "--workers", 1)
    assert [row["status"] for row in rows_of(out / "results-2.csv")] == ["done", "done"]
    assert names(out) == [runner.MARKER, "report.html", "results-2.csv", "runs"]
    assert f"See {out / 'results-2.csv'}" in capsys.readouterr().out


def test_a_link_to_a_file_stays_a_link(tmp_path):
    (tmp_path / "day.csv").write_text("old")
    (tmp_path / "link.csv").symlink_to("day.csv")
    write_file(tmp_path / "link.csv", lambda draft: draft.write_text("new"))
    assert (tmp_path / "day.csv").read_text() == "new"


def test_an_example_is_written_into_the_empty_working_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    twinloop.example("depot", ".")
    assert twinloop.read(".").kind == "warehouse"


def test_lock_files_in_a_scenario_folder_are_not_tables(tmp_path):
    twinloop.example("depot", tmp_path)
    filler({"~$orders.csv": "\0", "~$plant.xlsx": "\0", ".~lock.orders.csv#": ""})(tmp_path)
    assert twinloop.check(tmp_path) == twinloop.check("depot")


@pytest.mark.slow
def test_output_in_a_code_page_keeps_what_it_can(tmp_path):
    twinloop.example("depot", tmp_path / "Łódź é")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = cli("check", tmp_path / "Łódź é", env=environment, encoding="cp1252")
    assert done.returncode == 0, done.stderr
    assert "\\u0141ód\\u017a é is a sound" in done.stdout
