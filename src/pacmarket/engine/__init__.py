"""Compiled kernels, threads, and the interface to the solvers."""
