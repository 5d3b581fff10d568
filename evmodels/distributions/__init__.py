"""PyMC parts: the two families, the other observed variables, and parameters that stay in the support."""
