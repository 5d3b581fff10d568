"""Finds the time axis of an index or a table, for every entry point alike."""
