"""The commands under a terminal that lacks characters or has stopped reading, and with outputs that are refused."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import evmodels as ev
from evmodels.cli import app
from evmodels.report.page import Report

from support import quietly, sea_level

ANALYZE = ["analyze", "sea.csv", "--out", "report"]


@pytest.fixture(scope="module")
def analysis():
    return quietly(ev.analyze, sea_level().rename("水位"), draws=100, random_seed=1, progressbar=False)


@pytest.fixture
def fitted(analysis, monkeypatch):
    """The terminal is under test, so the fit is shared and nothing is drawn."""
    monkeypatch.setattr(ev, "analyze", lambda *args, **options: analysis)
    monkeypatch.setattr(Report, "page", lambda self: "水位")
    monkeypatch.setattr(Report, "pictures", {"levels": b"picture"})
    monkeypatch.setattr(Report, "tables", {})


@pytest.mark.parametrize("command", ["", "demo", "analyze", "contour", "idf", "grid"])
def test_h_gives_help(command):
    result = CliRunner().invoke(app, [*command.split(), "-h"])
    assert result.exit_code == 0
    assert result.output == CliRunner().invoke(app, [*command.split(), "--help"]).output


def test_characters_that_a_code_page_lacks_are_replaced(fitted, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
    assert not app(ANALYZE, standalone_mode=False)
    assert b"??" in sys.stdout.buffer.getvalue()
    assert Path("report/report.html").read_text(encoding="utf-8") == "水位"


@pytest.mark.parametrize("streams", [["stdout"], ["stdout", "stderr"]])
def test_a_closed_pipe_costs_no_file_and_is_no_error(fitted, monkeypatch, streams):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:  # closing it flushes, as Python's exit does
        for name in streams:
            patch.setattr(sys, name, pipe)
        assert not app(ANALYZE, standalone_mode=False)
    assert ev.describe(ev.load("report/fit.nc"))["n_observations"] == 65


def test_the_files_are_written_before_the_answer_is_printed(fitted, monkeypatch):
    written = []
    monkeypatch.setattr("evmodels.cli.commands.show", lambda text: written.append(Path("report/fit.nc").exists()))
    app(ANALYZE, standalone_mode=False)
    assert written == [True]


def test_the_answer_is_printed_though_its_files_cannot_be_written(fitted, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    result = CliRunner().invoke(app, ANALYZE)
    assert result.exit_code == 1
    assert "100-year" in result.stdout
    assert "No space left on device. Make room" in result.stderr
    assert os.listdir() == []


@pytest.mark.parametrize("line", ["analyze extremes.csv", "idf maxima.csv", "contour a.csv --compare largest.csv"])
def test_an_input_is_never_overwritten(line):
    Path(line.split()[-1]).write_text("the only copy")
    result = CliRunner().invoke(app, [*line.split(), "--out", ".", "--force"])
    assert result.exit_code == 2
    assert "is the input file" in result.stderr


def test_a_read_only_place_is_refused_before_the_fit(monkeypatch):
    Path("locked").mkdir()
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name != "locked")  # root may write anywhere
    result = CliRunner().invoke(app, ["demo", "--out", "locked/report"])
    assert result.exit_code == 1
    assert "Read-only" in result.stderr
    assert "Fitting" not in result.stderr
