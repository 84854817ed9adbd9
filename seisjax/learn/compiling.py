"""Compiler options that suit small arrays on a CPU. They work on the outermost `jit` only."""

import functools
from collections.abc import Callable
from typing import Any

import jax


@functools.cache
def _where_known(**options: Any) -> dict[str, Any]:
    """The flags are not a stable interface, so they are only used where XLA accepts them."""
    if jax.default_backend() != "cpu":
        return {}
    try:
        jax.jit(lambda: 0).lower().compile(options)
    except jax.errors.JaxRuntimeError:
        return {}
    return options


def small_operation_options() -> dict[str, Any]:
    """XLA hands each sum and product to a library, at many times the cost of a small one."""
    return _where_known(xla_cpu_experimental_ynn_fusion_type="")


@functools.cache
def on_one_thread(kernel: Callable[..., Any]) -> Any:
    """`kernel`, jitted. Threads cost CPU time on short operations; processes use the cores."""
    options = _where_known(
        xla_disable_hlo_passes="cpu-parallel-task-assigner",
        xla_cpu_multi_thread_eigen=False,
        xla_cpu_prefer_vector_width=512,
    )
    return jax.jit(kernel, compiler_options=options | small_operation_options())
