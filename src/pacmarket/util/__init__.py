"""Kernels, solvers, progress, numbers and names: what every layer uses."""
