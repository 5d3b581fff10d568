"""Whole analyses: one series with its report, or a grid of them."""
