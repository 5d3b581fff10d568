"""Formulas for parameters: linear terms, factors, harmonics, penalised splines and a small network."""
