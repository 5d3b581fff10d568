"""Text: its encoding, and the agency whose table it holds."""

import codecs

import pandas as pd

from evmodels.errors import InputError
from evmodels.records.reading.agencies import AGENCIES, agency_of
from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.containers.json_rows import json_table
from evmodels.records.reading.extraction import series_of
from evmodels.records.reading.layout import find_table
from evmodels.records.reading.table import Account, Request, Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def decode(raw: bytes, encoding: str | None, notes: list[str]) -> str:
    """The text, by its byte-order mark, or else as UTF-8, or else as Windows-1252."""
    if encoding is None:
        encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), None)
    if encoding is None and raw[:2000].count(0) > len(raw[:2000]) / 3:
        encoding = "utf-16-le" if raw[1] == 0 else "utf-16-be"
    try:
        text = raw.decode(encoding or "utf-8")
    except (UnicodeDecodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(f"The file is not {encoding} text ({error}). Pass the right encoding=.") from None
        text = raw.decode("cp1252", errors="replace")
        notes.append("The file is not UTF-8, and was read as Windows-1252. If names look wrong, pass encoding=.")
    if "\0" in text.rstrip("\0"):
        raise InputError("The file is not text, xlsx, Parquet or netCDF. Save it as one of those.")
    return text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read(text: str, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    """The series of a text, in an agency's own layout or as an ordinary table."""
    for agency in AGENCIES:
        if (table := agency.own_table(text, request, account)) is not None:
            return series_of(agency.prepared(table, request, account), agency, request, account), agency
    return read_table(json_table(text, account) or find_table(text, request.sep, account), request, account)


def read_table(table: Table, request: Request, account: Account) -> tuple[pd.Series, Agency]:
    """The series of an ordinary table from any container, by the rules of the agency that recognises it."""
    agency = agency_of(table)
    return series_of(agency.prepared(table, request, account), agency, request, account), agency
