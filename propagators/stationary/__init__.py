"""Kernels for stationary policies: the Bellman operator, and the Markov chain of one policy."""
