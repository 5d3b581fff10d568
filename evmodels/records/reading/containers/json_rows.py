"""JSON, which is read only where a known service lists its rows in it."""

import json
import re
from typing import Any

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.cells import as_text
from evmodels.records.reading.agencies import agency_of
from evmodels.records.reading.table import READ_IT_YOURSELF, Account, Table, check_width

_START = re.compile(r'\s*(\{\s*"|\[\s*[\[{])')


def json_table(text: str, account: Account) -> Table | None:
    """The rows of a known service; None if the text is not JSON. Any other JSON is refused."""
    if not _START.match(text):
        return None
    text = text.strip()
    try:
        document, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"The file starts as JSON, and is not valid ({error}). Check that it is whole.") from None
    if end < len(text) and not _START.match(text, end):
        return None  # a description in JSON, above an ordinary table
    rows = _rows(document) if end == len(text) else []
    check_width(len(set().union(*rows)))
    table = Table(pd.DataFrame({name: as_text(column) for name, column in pd.DataFrame(rows).items()}))
    if not rows or agency_of(table).name is None:
        raise InputError(f"JSON is not read, but for Hub'Eau's series and the USGS's peaks. {READ_IT_YOURSELF}")
    if _has_next_page(document):
        account.doubt("The file is one page of a longer answer, so the record is incomplete. Download it whole.")
    return table


def _rows(document: Any) -> list[dict[str, Any]]:
    """Hub'Eau lists them under ``data``, and GeoJSON as the properties of its ``features``."""
    rows = document.get("data", document.get("features")) if isinstance(document, dict) else document
    if not isinstance(rows, list):
        return []
    rows = [row.get("properties", row) if isinstance(row, dict) else row for row in rows]
    return rows if all(isinstance(row, dict) for row in rows) else []


def _has_next_page(document: Any) -> bool:
    if not isinstance(document, dict):
        return False
    links = [link for link in document.get("links") or () if isinstance(link, dict)]
    return bool(document.get("next")) or any(link.get("rel") == "next" for link in links)
