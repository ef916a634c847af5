"""The calls to the compiled kernels, and their twins in NumPy."""
