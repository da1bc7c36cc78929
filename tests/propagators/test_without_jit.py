"""With NUMBA_DISABLE_JIT=1 every model gives the answers that it gives compiled."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

import cpinv
from tests.samples import INSTANCES, seasonal

COSTS = {"order": 10, "holding": 1}
CASES = {
    **INSTANCES,
    "cycle": seasonal(demand__mean=[20, 30, 8, 25], costs__order=40),
    "slow mover": seasonal(costs=COSTS, demand={"distribution": "poisson", "mean": [0.4, 2, 1]}),
    # Wide enough for the FFT, and priced for the backward search.
    "priced": seasonal(demand__mean=[40, 45], costs=COSTS | {"unit": 200}),
    "perishable": INSTANCES["perishable"]
    | {"shelf_life": 2, "demand": {"distribution": "poisson", "mean": [1, 1, 1]}},
}


def answers():
    found = {}
    for name, keys in CASES.items():
        result = cpinv.solve(keys)
        checked = cpinv.evaluate(keys, result)
        simulated = cpinv.simulate(keys, result, runs=200)
        figures = [result.cost, checked.cost, checked.worst_service, simulated.cost]
        found[name] = [[result.status, checked.meets_target], figures]
    return found


def test_every_model_gives_the_same_answers():
    script = "import json, runpy, sys; print(json.dumps(runpy.run_path(sys.argv[1])['answers']()))"
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", script, __file__],
        cwd=Path(__file__).parents[2],
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (0, "")
    uncompiled = json.loads(done.stdout)
    for name, (verdicts, figures) in answers().items():
        assert uncompiled[name] == [verdicts, pytest.approx(figures, rel=1e-6)], name
