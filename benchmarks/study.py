"""What the simulation studies share: seeds, a resumable log, a progress bar and Markdown tables."""

import argparse
import gc
import json
import multiprocessing
import warnings
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytensor
from rich.progress import track

from evmodels.inference.nuts import run_nuts
from evmodels.prediction.fits import Fit
from evmodels.results.blueprint import Blueprint

pytensor.config.traceback__limit = 0  # a third of the time to build a model goes on recording tracebacks

RUNS = Path(__file__).parent / "runs"
IMAGES = Path(__file__).parent.parent / "docs" / "images"


def light_fit(model, rng, draws=1000, tune=150):
    """One chain, unlabelled, which the prediction functions accept; and its divergences."""
    run = run_nuts(model, random_seed=int(rng.integers(2**31)), chains=1, draws=draws, tune=tune, target_accept=0.9)
    return Fit(Blueprint.of(model).record, run.flat, 1.0, 1), int(run.statistics["diverging"].sum())


def options(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few samples a cell, to see that it runs")
    parser.add_argument("--samples", type=int, help="samples a cell, in place of the study's own number")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--fresh", action="store_true", help="start again, and ignore the finished samples")
    return parser.parse_args()


def _one(trial, task):
    cell, sample = task
    rng = np.random.default_rng([zlib.crc32(json.dumps(cell).encode()), sample])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # each trial records its own diagnostics
        return {**cell, "sample": sample, **trial(rng, **cell)}


def run(name, trial, cells, samples, args):
    """One row for each sample of each cell. A sample's seed depends on its cell and number alone."""
    samples = min(samples, 3) if args.quick else args.samples or samples
    RUNS.mkdir(exist_ok=True)
    log = RUNS / f"{name}{'-quick' * args.quick}.jsonl"
    lines = log.read_text().splitlines(keepends=True) if log.exists() and not (args.fresh or args.quick) else []
    lines = [line for line in lines if line.endswith("\n")]  # an interrupted write leaves half a line
    log.write_text("".join(lines))
    rows = [json.loads(line) for line in lines]
    done = {(*(row[key] for key in cells[0]), row["sample"]) for row in rows}
    tasks = [(cell, i) for i in range(samples) for cell in cells if (*cell.values(), i) not in done]
    gc.freeze()  # or a fifth of the time goes on scanning PyMC's modules for garbage
    pool = multiprocessing.get_context("spawn").Pool(args.workers) if args.workers > 1 and tasks else None
    with log.open("a", buffering=1) as out:
        for row in track((pool.imap_unordered if pool else map)(partial(_one, trial), tasks), name, len(tasks)):
            line = json.dumps(row, default=lambda value: value.tolist())
            out.write(line + "\n")
            rows.append(json.loads(line))
    if pool:
        pool.close()
    return pd.DataFrame([row for row in rows if row["sample"] < samples])


def show(title, table, digits=3):
    """Print a table as Markdown."""
    table = table.round(digits).reset_index()
    lines = [table.columns, ["---"] * table.shape[1], *table.astype(object).to_numpy()]
    print(f"\n{title}\n", *("| " + " | ".join(map(str, line)) + " |" for line in lines), sep="\n")


def save(figure, name, args):
    """Write a figure for the manual; a quick run's goes beside its log."""
    figure.savefig((RUNS if args.quick else IMAGES) / f"{name}.png", dpi=110)
