"""Checks that hold for every kernel."""

import jax


def assert_lowers(kernel, *args):
    """The kernel lowers for GPU and TPU with no host callback. Bind static arguments first."""
    exported = jax.export.export(jax.jit(kernel), platforms=("cuda", "tpu"))(*args)
    assert exported.platforms == ("cuda", "tpu")
    assert "callback" not in exported.mlir_module()
