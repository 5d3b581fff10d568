"""Sampling, diagnostics and storage."""
