"""The disk cache and the fallbacks, tried on a tiny install of their own in new processes."""

import gc
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path, PureWindowsPath

import numba
import pytest
from numba.core import config, event

from propagators.numerics import arrays
from propagators.runtime import cache, fallback, jit, unoptimised

CALLEE_FILE = "model/inside/callee.py"
CALLEE = "from propagators.runtime.jit import inner\n@inner\ndef bonus():\n    return {}\n"
CALLER = """
from propagators.model.inside.callee import bonus
from propagators.runtime.jit import kernel
@kernel
def total(x):
    return x + bonus()
"""
SCRIPT = """
from propagators.runtime import compiling
from propagators.model.caller import total
print(total(10), compiling.seconds() > 0)
"""
VECTORS = """
import numpy as np
from numba import carray, types
from propagators.runtime import fallback
from propagators.runtime.jit import kernel, linked
from propagators.runtime.lanes import load, number, shifted, store
def _mix(pointer):
    x = carray(pointer, 8)
    lanes = load(x, 0)
    store(x, 0, shifted(lanes + lanes, lanes) * number(x, 1) - lanes)
mix = linked(types.void(types.CPointer(types.float64)), _mix)
@kernel
def mixed(x):
    mix(x.ctypes)
x = np.arange(8.0)
mixed(x)
print(x.astype(int).tolist(), *sorted(fallback.MISSING))
"""
# The numbers are 4i, 1 + 5i, 2 + 6i and 3 + 7i. The first becomes (3 + 7i)(1 + 5i) - 4i, and so on.
MIXED = "[-32, -41, -50, -59, 18, 3, 14, 25]"


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "propagators"
    (package / "model" / "inside").mkdir(parents=True)
    for folder in ("runtime", "numerics"):
        (package / folder).mkdir()
    for path in Path(jit.__file__).parent.glob("*.py"):
        shutil.copy(path, package / "runtime")
    shutil.copy(arrays.__file__, package / "numerics")
    (package / "__init__.py").touch()
    (package / CALLEE_FILE).write_text(CALLEE.format(1))
    (package / "model" / "caller.py").write_text(CALLER)
    return package


@pytest.fixture(scope="module")
def forks():
    kept = {key: value for key, value in os.environ.items() if not key.startswith("NUMBA_")}
    command = [sys.executable, "-B", Path(__file__).with_name("forks.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=kept, text=True, **pipes) as process:
        yield process


@pytest.fixture
def run(forks):
    def answer(install, home, first="", script=SCRIPT):
        """The kernel's answer, and whether it had to be compiled."""
        environment = {"HOME": str(home), "XDG_CACHE_HOME": "", "LOCALAPPDATA": ""}
        request = [first + script, str(install.parent), environment]
        print(json.dumps(request), file=forks.stdin, flush=True)
        status, printed, errors = json.loads(forks.stdout.readline())
        assert (status, errors) == (0, "")
        return printed.strip()

    return answer


def make_unwritable(install):
    """A file in the way of each cache folder stops even the superuser, as permissions do not."""
    for folder in (install, install / "model"):
        (folder / "__pycache__").touch()


def test_a_change_in_a_callee_in_another_file_is_never_missed(install, run, tmp_path):
    assert run(install, tmp_path) == "11 True"
    before = (install / CALLEE_FILE).stat()
    (install / CALLEE_FILE).write_text(CALLEE.format(2))
    os.utime(install / CALLEE_FILE, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(install, tmp_path) == "12 True"
    assert len(list(install.glob("model/__pycache__/kernels-*"))) == 2


def test_a_read_only_install_keeps_its_kernels_in_the_home_folder(install, run, tmp_path):
    make_unwritable(install)
    assert run(install, tmp_path) == "11 True"
    assert list(tmp_path.glob(".cache/cpinv/kernels-*/*.nbc"))
    assert run(install, tmp_path) == "11 False"


def test_it_works_with_nowhere_to_write(install, run):
    make_unwritable(install)
    assert run(install, home=install / CALLEE_FILE) == "11 True"
    assert not list(install.parent.rglob("*.nbc"))


def test_a_damaged_cache_is_compiled_again_and_repaired(install, run, tmp_path):
    def flip_a_bit(data):
        middle = data.index(b"ELF" if b"ELF" in data else b"total") + 80
        return data[:middle] + bytes([data[middle] ^ 1]) + data[middle + 1 :]

    run(install, tmp_path)
    for damage in [lambda _: b"", flip_a_bit, lambda data: data[:30]]:
        (path,) = install.rglob("*.nbc")
        path.write_bytes(damage(path.read_bytes()))
        assert run(install, tmp_path) == "11 True"
    assert run(install, tmp_path) == "11 False"


def test_it_works_when_the_cache_has_no_room(install, run, tmp_path):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert run(install, tmp_path, first=limit) == "11 True"
    assert not list(install.rglob("kernels-*/*"))


def test_a_file_with_the_code_for_other_types_is_not_believed(install, run, tmp_path):
    run(install, tmp_path)
    (for_integers,) = install.rglob("*.nbc")
    floats = SCRIPT.replace("10", "0.5")
    run(install, tmp_path, script=floats)
    (for_floats,) = set(install.rglob("*.nbc")) - {for_integers}
    shutil.copy(for_integers, for_floats)
    assert run(install, tmp_path, script=floats) == "1.5 True"


def test_paths_fit_on_windows_whatever_a_kernel_is_called(install, run, tmp_path):
    name = "long_" * 60
    (install / "model" / "caller.py").write_text(CALLER.replace("total", name))
    script = SCRIPT.replace("total", name)
    assert run(install, tmp_path, script=script) == "11 True"
    assert run(install, tmp_path, script=script) == "11 False"
    # The Microsoft Store's Python has the longest of the usual folders for packages.
    packages = PureWindowsPath(
        "C:/Users/firstname.lastname/AppData/Local/Packages",
        "PythonSoftwareFoundation.Python.3.13_qbz5n2kfra8p0",
        "LocalCache/local-packages/Python313/site-packages",
    )
    folders = [packages / "propagators" / path.name for path in cache.PACKAGE.glob("*/")]
    (saved,) = install.rglob("*.nbc")
    for file in (saved, cache._temporary_file(saved.parent)):
        below = file.relative_to(install / "model")
        assert max(len(str(folder / below)) for folder in folders) < 260


def test_a_file_is_complete_and_closed_before_it_gets_its_name(tmp_path, monkeypatch):
    events, opening, replace = [], Path.open, Path.replace

    def opened(path, *how, **more):
        events.append(opening(path, *how, **more))
        return events[-1]

    def replaced(path, target):
        events.append((events[0].closed, path.stat().st_size, target.exists()))
        replace(path, target)

    monkeypatch.setattr(Path, "open", opened)
    monkeypatch.setattr(Path, "replace", replaced)
    cache._write(tmp_path / "kernel.nbc", b"code")
    assert events[1:] == [(True, 4, False)]
    assert os.listdir(tmp_path) == ["kernel.nbc"]


# Each line takes an internal away from us, or changes it, while numba itself goes on working.
CHANGES = [
    "del core.caching.NullCache",
    "del core.compiler.CompileResult._rebuild",
    "core.compiler.CompileResult._reduce = lambda self, new: None",
    "del core.codegen.JITCodeLibrary",
    "del core.compiler_machinery.register_pass",
    "core.compiler_machinery.PassManager.add_pass_after = lambda self: None",
    "del core.cpu.CPUTargetOptions.__bases__[0]._nrt",
    "core.event = None",
    "numba.version_info = numba.version_info._replace(short=(9, 0))",
]


@pytest.mark.parametrize("change", CHANGES)
def test_without_an_internal_the_answer_is_the_same_and_never_stale(install, run, tmp_path, change):
    first = f"import numba; from numba import core; {change}"
    assert run(install, tmp_path, first).split()[0] == "11"
    (install / CALLEE_FILE).write_text(CALLEE.format(2))
    assert run(install, tmp_path, first).split()[0] == "12"


@pytest.mark.parametrize(
    ("change", "missing"),
    [
        ("pass", ""),
        ("del numba.core.ccallback.CFunc", " linking"),
        ("del numba.extending.type_callable", " vectors"),
        ("del llvmlite.ir.IRBuilder.shuffle_vector", " vectors"),
        ("llvmlite.ir.IRBuilder.shuffle_vector = lambda self, a, b, order: a", " vectors"),
    ],
)
def test_vectors_and_linked_functions_have_fallbacks(install, run, tmp_path, change, missing):
    (install / "model" / "mixing.py").write_text(VECTORS)
    first = f"import llvmlite.ir, numba.core.ccallback; {change}\n"
    assert run(install, tmp_path, first, "import propagators.model.mixing") == MIXED + missing


@pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")
def test_the_installed_numba_needs_no_fallback():
    double = jit.inner(lambda x: 2 * x)
    assert numba.njit(lambda x: double(x))(1) == 2
    assert not fallback.MISSING
    (compiled,) = double.overloads.values()
    assert isinstance(compiled.library, unoptimised._InnerLibrary) == unoptimised.is_tested()


@pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")
def test_kernels_are_placed_without_the_setting_that_threads_share(monkeypatch):
    seen, njit = [], numba.njit
    monkeypatch.setattr(
        numba, "njit", lambda *given, **more: seen.append(config.CACHE_DIR) or njit(*given, **more)
    )
    folder = jit.kernel(lambda x: x)._cache._folder
    assert seen == [config.CACHE_DIR]
    assert folder.name.startswith("kernels-")


def test_the_folder_that_a_user_chose_comes_first(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert cache._cache_folder(tmp_path).parent == tmp_path / "chosen"


@pytest.mark.parametrize("tested", [unoptimised.TESTED, ((0, 0), (0, 0))])
def test_kernels_give_the_same_answer_with_either_pipeline(tested, monkeypatch):
    monkeypatch.setattr(unoptimised, "TESTED", tested)
    double, negate = jit.inner(lambda x: 2 * x), jit.inner(lambda x: -x)
    assert numba.njit(lambda x: double(x) + negate(x) + double(0.25))(7) == 7.5
    extremes = jit.inner(lambda x, pair: (min(x, 2.5), max(1, x), max(*pair), min(x, 9, 4)))
    assert numba.njit(lambda x: extremes(x, (x, 8)))(7) == (2.5, 7, 8, 4)


@pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")
@pytest.mark.parametrize("collecting", [True, False])
def test_a_compile_leaves_the_garbage_collector_as_it_was(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        numba.njit(lambda x: x)(1)
        assert gc.isenabled() == collecting
        with pytest.raises(numba.TypingError):
            numba.njit(lambda x: x.missing)(1)
        assert gc.isenabled() == collecting
    finally:
        gc.enable()


class LosesCtrlC(event.Listener):
    """Ctrl-C comes while LLVM is calling back into Python, which drops any exception."""

    def on_start(self, event):
        with suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)

    def on_end(self, event):
        pass


@pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")
def test_ctrl_c_during_a_compile_is_not_lost_and_spoils_nothing():
    double = numba.njit(lambda x: 2 * x)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:run_pass", LosesCtrlC()):  # noqa: SIM117
            with pytest.raises(KeyboardInterrupt):
                double(1)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert double(2) == 4
