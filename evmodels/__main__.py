"""``python -m evmodels``."""

from evmodels.cli import app

app(prog_name="evmodels")
