"""Compiled kernels on plain arrays. Nothing here imports cpinv. See docs/propagators.md.

Each model has a folder, and all of them build on `numerics/` and `runtime/`. Read
`cycle/service_level.py` first. The table below only keeps the paths of earlier releases working.
"""

from functools import partial

from propagators.moved import MovedModules, moves

_from_top = partial(moves, "propagators")
_PATHS = {
    **_from_top("propagators.runtime", "compiling jit listeners unoptimised"),
    **_from_top("propagators.numerics", "arrays convolution distributions fourier", rows="loops"),
    **_from_top(
        "propagators.cycle",
        "domain evaluation packs pricing problem service_level tables workspace",
    ),
    **_from_top("propagators.cycle.bounds", "envelope filtering mixtures purchases"),
    **_from_top(
        "propagators.cycle.decision_diagram",
        "bands diagram marginals merging",
        forward="expansion",
        intervals="stock_bounds",
        rests="coarse_states",
        steps="context",
        sweep="forward_pass",
    ),
    **_from_top(
        "propagators.cycle.last_cycles",
        "suffix_tree suffixes",
        backward="search",
        junction="joining",
    ),
    **_from_top("propagators.cycle.min_order", minimums="beam_search", raised="expectations"),
    "propagators.stationary.sweep": "propagators.stationary.bellman",
}
MOVED = MovedModules(_PATHS)
