"""How the cost of read_series grows with the length and the width of a table."""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import evmodels as ev

HOURS_IN_A_YEAR = 8760


def levels(n):
    return np.random.default_rng(1).gamma(2, 1, n).round(3)


def long_table(years):
    hours = pd.date_range("1920", periods=years * HOURS_IN_A_YEAR, freq="h", name="time")
    return pd.Series(levels(len(hours)), hours, name="level").to_csv()


def wide_table(years):
    values = levels(years * HOURS_IN_A_YEAR).reshape(-1, 24)
    days = pd.date_range("1920", periods=len(values), name="date")
    return pd.DataFrame(values, days, [f"{hour:02}:00" for hour in range(24)]).to_csv()


def count_read(path):
    try:
        return len(ev.read_series(path, quiet=True))
    except ev.InputError:
        return 0


def cost(text, path, n_values, repeats):
    """The least CPU time in seconds, and the peak of traced memory in MB. Tracing is slow, so it has its own run."""
    path.write_text(text)
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        count = count_read(path)
        seconds.append(time.process_time() - start)
        if count != n_values:
            raise SystemExit(f"Read {count} values in place of {n_values}.")
    tracemalloc.start()
    count_read(path)
    peak = tracemalloc.get_traced_memory()[1] / 2**20
    tracemalloc.stop()
    return np.array([min(seconds), peak])


def show(label, figures, base=None):
    ratios = "" if base is None else "  ({:.2g} and {:.2g} times)".format(*figures / base)
    print(f"{label:36}{figures[0]:7.3f} s {figures[1]:7.1f} MB{ratios}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="1 and 10 years in place of 10 and 100")
    short, long = (1, 10) if parser.parse_args().quick else (10, 100)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        cells = list(map(str, levels(20_000)))
        column = cost("\n".join(cells), path, len(cells), 3)
        show("20,000 values in a column", column)
        show("The same on one line", cost(",".join(cells), path, len(cells), 3), column)
        too_wide = pd.DataFrame(levels(500_000).reshape(100, 5000)).to_csv(index=False)
        show("Refusing 5,000 columns of 100 rows", cost(too_wide, path, 0, 3), column)
        for label, table in (("Long", long_table), ("Wide", wide_table)):
            base = cost(table(short), path, short * HOURS_IN_A_YEAR, 2)
            show(f"{label} table, {short} hourly years", base)
            show(f"{label} table, {long} hourly years", cost(table(long), path, long * HOURS_IN_A_YEAR, 2), base)


if __name__ == "__main__":
    main()
