"""The one-call analysis of one series."""
