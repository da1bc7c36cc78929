"""The numba machinery: decorators, the disk cache and the hooks around compiling."""
