"""The Numba kernels, their cache on disk, and the choice between a kernel and its NumPy fallback."""
