"""Runs each writer out of space, and kills it at each step. Prints what was left, as JSON, for test_failed_writes.py.

It imports and fits once, and forks for each attempt.
"""

import gc
import hashlib
import json
import os
import shutil
import signal
import sys
import traceback
import warnings
from importlib import import_module
from itertools import count
from pathlib import Path

import numpy as np
import xarray as xr

import evmodels as ev
from evmodels.cli import app
from evmodels.grids.cell import Recipe
from evmodels.report import page

OUT = Path("out")
STEPS = {"open", "os.rename", "os.link", "os.symlink", "os.mkdir", "os.remove", "os.rmdir"}
CRASHED = 70


def in_a_fork(write, prepare=lambda: None):
    """The exit status of `write`, which is 1 for an OSError, as it is for the command."""
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    status = CRASHED
    try:
        sys.stdout = sys.stderr = open(os.devnull, "w")  # noqa: SIM115
        prepare()
        status = write() or 0
    except OSError:
        status = 1
    except BaseException:
        traceback.print_exc(file=sys.__stderr__)
    finally:
        os._exit(status)


def limit_files_to(n_bytes):
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (n_bytes, n_bytes))


def die_at(step):
    """Be killed just before that change to the disk."""
    steps = count()

    def hook(event, args):
        is_change = event in STEPS and (event != "open" or args[2] & (os.O_WRONLY | os.O_RDWR))
        if is_change and next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(hook)


def visible():
    """A digest of each file that a user would open."""
    files = [path for path in OUT.rglob("*") if path.is_file() and not any(part[0] == "." for part in path.parts)]
    return {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def litter():
    return [str(path) for path in OUT.rglob("*") if path.suffix in (".part", ".partial") or path.is_symlink()]


def attempts(write, old_files, limits, stride=1):
    def reset():
        shutil.rmtree(OUT, ignore_errors=True)
        OUT.mkdir()
        for name, text in old_files.items():
            (OUT / name).parent.mkdir(exist_ok=True)
            (OUT / name).write_text(text)

    def attempt(prepare):
        reset()
        status = in_a_fork(write, prepare)
        left = {"status": status, "files": visible(), "litter": litter()}
        return left | {"retry": {"status": in_a_fork(write), "files": visible(), "litter": litter()}}

    reset()
    old = visible()
    in_a_fork(write)
    new = visible()
    full = [attempt(lambda limit=limit: limit_files_to(limit)) for limit in limits]
    killed = []
    for step in count(0, stride):
        left = attempt(lambda step=step: die_at(step))
        if left["status"] != -signal.SIGKILL:
            return {"old": old, "new": new, "full": full, "killed": killed}
        killed.append(left)


def command(line):
    return lambda: app(line.split(), standalone_mode=False)


def main():
    warnings.simplefilter("ignore")
    analysis = ev.analyze(ev.datasets.portpirie(), draws=100, random_seed=1, progressbar=False)
    report = page.Report(analysis)
    html = report.page()
    ev.analyze = lambda *args, **options: analysis
    saved = page.saved_bytes(analysis.idata)
    page.saved_bytes = lambda idata: saved
    page.Report.page = lambda self: html
    page.Report = lambda analysis: report
    Recipe.fit = lambda self, values, *rest: np.r_[np.full(self.width - 1, values.max()), 1]
    grid = xr.Dataset({"rain": (("year", "x"), np.random.default_rng(0).gumbel(size=(30, 3)))})
    grid.to_netcdf("grid.nc", engine="h5netcdf")
    for module in ("zarr", "distributed", "dask.array", "evmodels.grids.files", "evmodels.grids.fit"):
        import_module(module)  # here, and not in every fork
    gc.freeze()

    def save():
        ev.save(analysis.idata, OUT / "fit.nc")

    analyze = command("analyze sea.csv --out out/report --force")
    fit_grid = "grid grid.nc --variable rain --seed 1 --force --out"
    old_report = {f"report/{name}": "old" for name in ("report.html", "fit.nc", "trend.csv", "my notes.txt")}
    outcomes = {
        "save": attempts(save, {"fit.nc": "old"}, [0, 3000, 50_000]),
        "new report": attempts(analyze, {}, [50_000], stride=5),
        "forced report": attempts(analyze, old_report, [0, 50_000], stride=3),
        "grid file": attempts(command(f"{fit_grid} out/fits.nc"), {"fits.nc": "old"}, [0, 3000]),
        "grid store": attempts(command(f"{fit_grid} out/fits.zarr"), {}, [0, 300], stride=13),
    }
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main()
