"""Annual peak flows of the US Geological Survey, in the fixed columns of WATSTORE that PeakFQ reads."""

import re

import pandas as pd

from evmodels.records.reading.agencies.fields import HEAD, check_lines, numbered_lines
from evmodels.records.reading.agencies.usgs_peaks import USGSPeaks
from evmodels.records.reading.table import Account, Request, Table

_PEAK = r"3[ \w]{15}(?:1[5-9]|20)\d\d[ \d]{0,4}"
_FIRST_PEAK = re.compile(rf"(?m)^(?=3 ?\d{{7,15}}  |3\d{{15}}\d{{4}}){_PEAK}[ \d]{{4}}[ \d.]{{7}}")
_HEADER = re.compile(r"(?im)^[ZHNY] ?\d{7}")
_FIELDS = {
    "site_no": slice(1, 16),
    "peak_va": slice(24, 31),
    "peak_cd": slice(31, 43),
    "gage_ht": slice(43, 51),
    "gage_ht_cd": slice(51, 55),
}


class WATSTORE(USGSPeaks):
    """The first character of a line is its type: 3 for an annual peak, 4 for a lesser one, a letter for a header."""

    name = "USGS WATSTORE"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The annual peaks, under the names that they have in RDB files."""
        head = text[:HEAD]
        if not _FIRST_PEAK.search(head) or not (_HEADER.search(head) or re.match(r"3\d{8} {7}\d{4}", head)):
            return None
        lines = numbered_lines(text)
        is_peak = lines.str.startswith("3")
        check_lines(lines, ~lines.str.match(rf"(?i){_PEAK}|[ZHNYI24*#]"), "is not a WATSTORE record")
        account.drop((~is_peak & (is_peak.cummax() | lines.str.startswith("4"))).sum(), "records of no annual peak")
        peaks = lines[is_peak]
        cells = pd.DataFrame({name: peaks.str[place].str.strip() for name, place in _FIELDS.items()})
        month, day = (peaks.str[start : start + 2].str.strip().str.zfill(2) for start in (20, 22))
        return Table(cells.assign(peak_dt=peaks.str[16:20] + "-" + month + "-" + day))
