"""The receiver's Numba kernels, each file with the constants that are compiled into it."""
