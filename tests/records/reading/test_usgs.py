import numpy as np
import pytest

import evmodels as ev

from support import SHARED, external, gev_sample, quietly

HEADER = (
    "# made up\nagency_cd\tsite_no\tpeak_dt\tpeak_va\tpeak_cd\tgage_ht\tgage_ht_cd\n5s\t15s\t10d\t8s\t33s\t8s\t27s\n"
)
FLOWS = gev_sample(30, 0, mu=2000, sigma=400).round()
GAUGED = [(f"{1991 + i}-04-01", f"{flow:g}", "", f"{flow / 500:.2f}", "") for i, flow in enumerate(FLOWS)]
GREAT_FLOOD = ("1901-05-01", "9000", "7", "18.0", "")


@pytest.fixture
def read(tmp_path):
    def peaks(*rows):
        path = tmp_path / "peaks.rdb"
        path.write_text(HEADER + "".join("\t".join(["USGS", "01", *row]) + "\n" for row in [*rows, *GAUGED]))
        return ev.read_series(path, quiet=True)

    return peaks


@pytest.mark.parametrize("code", ["O", "2,O", "2O", "Bd, O", "BmO"])
def test_an_opportunistic_peak_is_left_out_and_counted(read, code):
    censored = ev.usgs_censoring(read(("1950-05-01", "8000", code, "", "")))
    np.testing.assert_array_equal(censored.series, FLOWS)
    assert censored.historic is None
    assert any(note.startswith("1 opportunistic") for note in censored.notes)


def test_a_large_opportunistic_peak_is_no_quiet_year(read):
    censored = ev.usgs_censoring(read(GREAT_FLOOD, ("1950-05-01", "9500", "O", "", "")))
    assert censored.historic == ev.Historic(9000, 89, [9000])


@pytest.mark.parametrize("code", ["7", "27", "7Bd", "2, 7"])
def test_a_stage_above_a_measured_flood_is_an_unmeasured_flood(read, code):
    censored = ev.usgs_censoring(read(("1881-05-01", "", code, "21.0", ""), GREAT_FLOOD))
    assert censored.historic == ev.Historic(9000, 110, [9000], unmeasured=1)


@pytest.mark.parametrize(("stage", "stage_code"), [("12.0", ""), ("", ""), ("21.0", "1"), ("21.0", "3,5")])
def test_a_stage_that_proves_nothing_leaves_its_year_out(read, stage, stage_code):
    censored = ev.usgs_censoring(read(GREAT_FLOOD, ("1920-05-01", "", "7", stage, stage_code)))
    assert censored.historic == ev.Historic(9000, 89, [9000])
    assert any("no discharge" in note and "left out" in note for note in censored.notes)


def test_stages_alone_need_a_perception_level(read):
    peaks = read(("1901-05-01", "", "7", "21.0", ""))
    censored = ev.usgs_censoring(peaks)
    assert censored.historic is None
    assert "perception_level=" in censored.notes[0]
    censored = ev.usgs_censoring(peaks, perception_level=FLOWS.max())
    assert censored.historic == ev.Historic(FLOWS.max(), 90, unmeasured=1)


def test_analyze_applies_the_codes_of_a_series(read):
    peaks = read(("1990-05-01", "3000", "O", "", ""))
    for peak_codes, count in ((True, 30), (False, 31)):
        analysis = quietly(ev.analyze, peaks, peak_codes=peak_codes, random_seed=1, progressbar=False)
        assert ev.describe(analysis.idata)["n_observations"] == count


@external
def test_a_real_peak_file():
    censored = ev.usgs_censoring(ev.read_series(SHARED / "file-samples" / "usgs_peaks_01594440.rdb", quiet=True))
    assert (len(censored), np.isinf(censored.upper).sum(), censored.historic) == (20, 1, None)
