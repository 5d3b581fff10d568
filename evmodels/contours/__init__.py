"""Environmental contours: two variables, a tail fit in each direction, and the polygon that those fits bound."""
