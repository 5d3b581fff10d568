"""Reads a series from a file as people and agencies save them."""
