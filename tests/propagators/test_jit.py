"""The disk cache of kernels, tried on a tiny install of its own in new processes."""

import gc
import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numba
import pytest
from numba.core import config, event

from propagators.runtime import cache, compiling, jit, listeners, unoptimised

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


@pytest.fixture
def install(tmp_path):
    package = tmp_path / "propagators"
    (package / "model" / "inside").mkdir(parents=True)
    (package / "runtime").mkdir()
    for module in (jit, cache, compiling, listeners, unoptimised):
        shutil.copy(module.__file__, package / "runtime")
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
    def answer(install, home, first=""):
        """The kernel's answer, and whether it had to be compiled."""
        environment = {"HOME": str(home), "XDG_CACHE_HOME": "", "LOCALAPPDATA": ""}
        request = [first + SCRIPT, str(install.parent), environment]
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
    assert list(tmp_path.glob(".cache/cpinv/kernels-*/*/*.nbc"))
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
    for suffix, damage in [("nbc", lambda _: b""), ("nbc", flip_a_bit), ("nbi", lambda d: d[:30])]:
        (path,) = install.rglob(f"*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert run(install, tmp_path) == "11 True"
    assert run(install, tmp_path) == "11 False"


def test_it_works_when_the_cache_has_no_room(install, run, tmp_path):
    pytest.importorskip("resource")
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert run(install, tmp_path, first=limit) == "11 True"
    assert not list(install.rglob("*.nbc"))


def test_an_index_that_leads_to_the_code_for_other_types_is_not_believed(tmp_path):
    files = cache._CheckedFiles(str(tmp_path), "total", "stamp")
    files.save("for integers", "code")
    assert files.load("for integers") == "code"
    files._save_index({"for floats": files._load_index()["for integers"]})
    assert files.load("for floats") is None


@pytest.mark.skipif(config.DISABLE_JIT, reason="nothing is compiled")
def test_kernels_are_placed_without_the_setting_that_threads_share(monkeypatch):
    seen, njit = [], numba.njit
    monkeypatch.setattr(
        numba, "njit", lambda *given, **more: seen.append(config.CACHE_DIR) or njit(*given, **more)
    )
    folder = jit.kernel(lambda x: x).stats.cache_path
    assert seen == [config.CACHE_DIR]
    assert Path(folder).parent.name.startswith("kernels-")


def test_the_folder_that_a_user_chose_comes_first(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert Path(cache._cache_folder(tmp_path)).parent == tmp_path / "chosen"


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
