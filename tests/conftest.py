import os
import shutil
import tempfile
from pathlib import Path

import pytest

# Before JAX or seisjax is imported: the suite shares one cache, and it is not the user's.
_CACHE = Path(tempfile.gettempdir()) / f"seisjax-tests-{os.getuid()}"
os.environ.setdefault("SEISJAX_CACHE", str(_CACHE))
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(_CACHE / "jax"))
os.environ.setdefault("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", "0")
os.environ.setdefault("SEISJAX_DEBUG", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def data_root():
    default = Path(__file__).resolve().parents[2] / "shared" / "data"
    root = Path(os.environ.get("SEISJAX_DATA", default))
    if not root.is_dir():
        pytest.skip(f"no data at {root}: set SEISJAX_DATA")
    return root


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("SEISJAX_FORBID_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
