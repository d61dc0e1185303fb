"""The compile cache, with a tiny kernel and a cache folder of its own."""

import errno

import numba
import pytest
from numba.core import caching

from optimizer.compiled import cache, jit

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="needs the compiler")


def double(x):
    return 2 * x


def start(argument=21):
    """What a new process would get: the kernel's result, and whether it came from the disk."""
    kernel = jit.kernel(double)
    return kernel(argument), bool(kernel.stats.cache_hits)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "cache_root", lambda: tmp_path)
    return tmp_path


DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "all zeros": lambda data: bytes(len(data)),
    "zeros inside": lambda data: data[:100] + bytes(len(data) // 3) + data[100 + len(data) // 3 :],
}


@pytest.mark.slow
@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_once(folder, suffix, damage):
    assert start() == (42, False)
    (file,) = folder.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [start(), start()] == [(42, False), (42, True)]


def test_the_code_for_other_argument_types_is_never_loaded(folder):
    start(21), start(0.25)
    for_integers, for_floats = sorted(folder.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert start(0.25) == (0.5, False)


def test_a_full_disk_does_not_end_the_work(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", full)
    assert start() == (42, False)


def test_the_cache_key_follows_a_callee_in_another_file(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    package = tmp_path / "optimizer"
    package.mkdir()
    (package / "caller.py").write_text("from optimizer.middle import step\n")
    (package / "middle.py").write_text("from optimizer import (\n    callee,\n)\n")
    keys = []
    for callee, stranger in (("x = 1", ""), ("x = 1", "y = 1"), ("x = 2", "y = 1")):
        (package / "callee.py").write_text(callee)
        (package / "stranger.py").write_text(stranger)
        cache._source.cache_clear()
        keys.append(cache.fingerprint(package / "caller.py"))
    assert keys[0] == keys[1] != keys[2]


def test_the_cache_key_follows_a_constant_of_the_scenarios(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    (tmp_path / "scenarios").mkdir()
    (tmp_path / "caller.py").write_text("from scenarios.records import CRUMB\n")
    keys = set()
    for value in (1, 2):
        (tmp_path / "scenarios" / "records.py").write_text(f"CRUMB = {value}")
        cache._source.cache_clear()
        keys.add(cache.fingerprint(tmp_path / "caller.py"))
    assert len(keys) == 2
