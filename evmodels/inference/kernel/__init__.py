"""Machine code for a model's log density and gradient, for nutpie to call.

PyTensor's Numba backend needs tens of seconds to compile a density, and allocates an array
for every scalar on every call. These models are some scalar arithmetic around a few loops
over rows, which LLVM compiles in a fraction of a second. The steps are:

=============  ====================================================================
`unroll`       turns PyTensor's graph into expressions, each a scalar or one per row
`gradient`     differentiates them, so that the gradient reuses the value's work
`inputs`       sets aside what depends on the data alone, and merges tied rows
`schedule`     gathers the rest into as few loops as it can
`emit`         writes those loops in vector instructions
=============  ====================================================================

A graph that does not fit this pattern raises `Unsupported` and goes to nutpie's own compiler.
"""

from evmodels.inference.kernel.scalars import Unsupported

__all__ = ["Unsupported"]
