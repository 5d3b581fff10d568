"""Machine code for a model's log density and gradient, for nutpie to call.

PyTensor builds and differentiates the density. Its Numba backend then needs tens of
seconds to compile it, and allocates an array for every scalar on every call. These
models have few parameters and one long axis, the observations, so the same graph can be
unrolled into scalar arithmetic around a few loops, which LLVM compiles in a fraction of
a second. A graph that does not fit this pattern raises `Unsupported` and goes to
nutpie's own compiler.
"""

from evmodels.inference.kernel.scalars import Unsupported

__all__ = ["Unsupported"]
