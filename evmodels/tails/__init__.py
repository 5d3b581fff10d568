"""The mathematics of extremes, on bare arrays.

A function whose first argument is ``xp`` takes the array namespace, ``numpy`` or
``pytensor.tensor``, so that one formula serves the sampler, the predictions and the
classical fits.
"""
