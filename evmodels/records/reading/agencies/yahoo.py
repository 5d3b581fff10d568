"""Prices from Yahoo Finance, as the package yfinance saves them."""

import re

from evmodels.records.reading.agencies.agency import Agency
from evmodels.records.reading.agencies.fields import HEAD, table_under
from evmodels.records.reading.layout.lines import split
from evmodels.records.reading.table import Account, Request, Table

_HEADER = re.compile(r'(?m)^("?(?:Price|Ticker)"?([,;\t]).*)\n("?(?:Price|Ticker)\b.*)\n"?(Date|Datetime)\b.*\n')


class Yahoo(Agency):
    """Three rows of names: the kind of price, the ticker, and the name of the dates."""

    name = "Yahoo Finance"

    def own_table(self, text: str, request: Request, account: Account) -> Table | None:
        """The rows under names such as ``Close``; or with several tickers, ``Close AAPL``."""
        if (header := _HEADER.search(text[:HEAD])) is None:
            return None
        separator = header[2]
        rows = {cells[0]: cells[1:] for cells in (split(line, separator) for line in (header[1], header[3]))}
        if set(rows) != {"Price", "Ticker"}:
            return None
        names = rows["Price"]
        if len(set(rows["Ticker"]) - {""}) > 1:
            names = [f"{price} {ticker}" for price, ticker in zip(names, rows["Ticker"], strict=False)]
        return table_under([header[4], *names], text, header.end(), separator, account)
