"""Functions of a result: levels, probabilities, curves and joint extremes."""
