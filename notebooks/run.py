"""Runs the notebooks, or those named. With --write, stores their outputs."""

import os
import re
import sys
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient

HERE = Path(__file__).parent
# The stock kernel starts whichever python comes first.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

for path in [Path(word) for word in sys.argv[1:] if word != "--write"] or sorted(HERE.glob("*.ipynb")):
    start, notebook = time.perf_counter(), nbformat.read(path, 4)
    NotebookClient(notebook, timeout=1200, record_timing=False, resources={"metadata": {"path": HERE}}).execute()
    for output in (output for cell in notebook.cells for output in cell.get("outputs", ())):
        if output.get("name") == "stderr":  # a warning names the local file that it came from, and quotes its line
            output.text = re.sub(r"(?m)^\S+\.py:\d+: (.*\n)(  .*\n)?", r"\1", output.text)
            output.text = "".join(dict.fromkeys(output.text.splitlines(keepends=True)))
    if "--write" in sys.argv:
        nbformat.write(notebook, path)
    print(f"{path.name} ran in {time.perf_counter() - start:.0f} s", flush=True)
