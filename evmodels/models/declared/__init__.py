"""A user's own PyMC model, made ready for predictions."""
