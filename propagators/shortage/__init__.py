"""Kernels for shortage costs and min-max policies. See docs/shortage-algorithm.md."""
