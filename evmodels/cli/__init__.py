"""The ``evmodels`` command. Heavy imports wait until a command runs."""

from evmodels.cli.commands import app

__all__ = ["app"]
