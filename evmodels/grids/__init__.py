"""One analysis for each cell of a grid, in memory or into a store that can be resumed."""
