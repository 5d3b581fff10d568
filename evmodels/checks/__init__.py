"""The checks of what a fit assumes. Each takes `Evidence`, and gives a `Verdict`, or None if it does not apply."""
