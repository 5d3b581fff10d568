"""The Water Information System of Japan's Ministry of Land, Infrastructure, Transport and Tourism."""

import re

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.table import Table


class MLIT(Agency):
    """Wide tables, with a flag after each value. The general rules unfold them."""

    name = "MLIT"
    bad_flags = {"$": "missing", "#": "station closed", "-": "not registered"}

    def recognises(self, table: Table) -> bool:
        """By the marks in its legend, which any encoding leaves as they are."""
        return bool(re.search(r"\$:[^\x00-\x7f].*-:[^\x00-\x7f]", table.preamble))
