"""The conditional extremes model of Heffernan and Tawn (2004), from its data to its predictions.

Nothing is imported here, so that predicting from a stored fit does not load PyMC.
"""
