"""Compiled kernels on plain arrays. Nothing here imports cpinv. See docs/propagators.md."""

from propagators.moved import MovedModules

MOVED = MovedModules(
    {
        f"propagators.{name}": f"propagators.runtime.{name}"
        for name in ("compiling", "jit", "listeners", "unoptimised")
    }
    | {"propagators.stationary.sweep": "propagators.stationary.bellman"}
)
