"""Records as users hold them, in pandas, xarray and files, and the extremes drawn from them."""
