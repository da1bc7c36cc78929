"""Compiled kernels on plain arrays. Nothing here imports cpinv. See docs/propagators.md.

Each model has a folder, and all of them build on `numerics/` and `runtime/`. Read
`cycle/service_level.py` first.
"""

from propagators.moved import MovedModules

MOVED = MovedModules(__file__)
