"""Fits over several thresholds, and their cross-validated weights."""
