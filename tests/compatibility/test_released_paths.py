"""Programs and pickles that name the modules of release 0.1 keep working."""

import json
import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import cpinv
import propagators

HERE = Path(__file__).parent


def python(code):
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=HERE.parents[1], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_every_released_module_imports():
    for name in (HERE / "modules.txt").read_text().split():
        module = import_module(name)
        assert module.__file__
        # A file that was loaded a second time, under its old path, would have that path's name.
        assert module.__name__.replace(".", "/") in Path(module.__file__).as_posix()


def test_every_name_that_has_moved_is_found_and_no_other():
    moved = {**cpinv.MOVED.paths, **propagators.MOVED.paths}
    names = [(old.split(":"), new.split(":")) for old, new in moved.items() if ":" in old]
    assert len(names) > 50
    for (module, name), (home, new) in names:
        assert getattr(import_module(module), name) is getattr(import_module(home), new)
        assert not hasattr(import_module(module), "never_released")


def test_the_released_calls_on_the_propagators_give_the_same_plan():
    from propagators.bands import Resolution
    from propagators.distributions import Masses
    from propagators.domain import all_plans
    from propagators.envelope import bound_cycles
    from propagators.filtering import shortest_paths
    from propagators.minimums import search_beam
    from propagators.pricing import opening, price
    from propagators.problem import Problem
    from propagators.sweep import Focus, sweep
    from propagators.workspace import Workspace

    masses = Masses.of([[0.2, 0.3, 0.3, 0.2], [0.6, 0.4], [0.1, 0.2, 0.4, 0.2, 0.1], [0.5, 0.5]])
    space = Workspace(Problem.of(masses, order=3, holding=1, target=0.85))
    start = opening(space)
    domain = all_plans(space.problem, start)
    bound_cycles(space, start, domain.cycles, toll=0.0)
    paths, resolution = shortest_paths(domain, toll=0.0), Resolution(10.0, 0.5, 0.001, 64)
    outcome = sweep(space, domain, paths, guide=paths.after, resolution=resolution, cutoff=99.0)
    plan = price(space, start, outcome.reviews, outcome.levels)
    assert (plan.reviews, plan.levels) == ((0, 2), (3, 4))
    assert outcome.bound == pytest.approx(12.23)
    assert callable(search_beam)
    assert Focus._fields == ("reach", "blur", "grain", "width", "steep")


def test_an_old_path_gives_the_same_module_and_leaves_it_as_it_was():
    import cpinv.catalogue.pool
    from cpinv.errors import InputError

    from cpinv import checks
    from cpinv.comparison import Comparison, compare
    from cpinv.demand import Demand

    assert checks is import_module("cpinv.core.checks")
    assert checks.__spec__.name == checks.__name__ == "cpinv.core.checks"
    assert cpinv.catalogue.pool is import_module("cpinv.parallel.pool")
    assert Demand is import_module("cpinv.demand.keys").Demand
    assert (Comparison, compare, InputError) == (cpinv.Comparison, cpinv.compare, cpinv.InputError)


def test_every_public_name_loads():
    assert all(getattr(cpinv, name) for name in cpinv.__all__)


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("cpinv.error")
    with pytest.raises(ImportError):
        from cpinv.demand import Supply  # noqa: F401


def test_old_paths_load_nothing_until_they_are_used():
    python(
        "import sys, cpinv\n"
        "assert cpinv.errors.InputError is cpinv.InputError\n"
        "from cpinv.results import Result\n"
        "assert not {'numba', 'numpy', 'pydantic'} & set(sys.modules)"
    )


def test_the_kernels_keep_their_paths_without_cpinv():
    python("import sys\nfrom propagators.compiling import *\nassert 'cpinv' not in sys.modules")


def test_pickles_of_the_release_open_whole():
    """Each object was pickled by release 0.1, beside the JSON that it gave there."""
    stored = pickle.loads((HERE / "results-0.1.pickle").read_bytes())
    for name, (value, text) in stored.items():
        assert json.loads(json.dumps(value.to_dict())) == json.loads(text), name
    assert stored["catalogue"][0].items[0].instance.model == "cycle"
    assert stored["catalogue"][0].to_frame()["order_now"].isna().all()
    assert stored["catalogue"][0].items[0].supplier is None
    assert stored["sweep"][0].rows[1].instance.costs.order == 20
    cycle, result = stored["cycle"][0], stored["cycle result"][0]
    assert cpinv.advise(cycle, result, 0) == stored["advice"][0]
