"""What each writer leaves when the disk is full, and when it is killed. One child process makes every attempt."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it forks a process that has had threads")
WHOLE_OUTPUTS = ["save", "new report", "forced report", "grid file"]


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    script = Path(__file__).with_name("failing_writers.py")
    done = subprocess.run([sys.executable, script], cwd=tmp_path_factory.mktemp("w"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("writer", WHOLE_OUTPUTS)
def test_a_full_disk_is_an_error_that_leaves_the_old_output(outcomes, writer):
    for left in outcomes[writer]["full"]:
        assert (left["status"], left["files"], left["litter"]) == (1, outcomes[writer]["old"], [])


def test_a_full_disk_is_an_error_that_leaves_no_part_file_in_a_store(outcomes):
    for left in outcomes["grid store"]["full"]:
        assert (left["status"], left["litter"]) == (1, [])


@pytest.mark.parametrize("writer", WHOLE_OUTPUTS)
def test_a_killed_writer_leaves_the_whole_old_output_or_the_whole_new_one(outcomes, writer):
    old, new, killed = (outcomes[writer][key] for key in ("old", "new", "killed"))
    assert old != new
    assert len(killed) >= 3
    for left in killed:
        assert left["files"] in (old, new)


@pytest.mark.parametrize("writer", [*WHOLE_OUTPUTS, "grid store"])
def test_the_next_writer_finishes_the_work_and_clears_the_litter(outcomes, writer):
    outcome = outcomes[writer]
    assert any(left["litter"] for left in outcome["killed"])
    for left in outcome["full"] + outcome["killed"]:
        assert left["retry"] == {"status": 0, "files": outcome["new"], "litter": []}


def test_a_forced_report_drops_its_old_tables_and_keeps_the_users_files(outcomes):
    old, new = outcomes["forced report"]["old"], outcomes["forced report"]["new"]
    assert set(old) - set(new) == {"out/report/trend.csv"}
    assert new["out/report/my notes.txt"] == old["out/report/my notes.txt"]
