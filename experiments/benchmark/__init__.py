"""One module a job, each with `run() -> list[Measurement]`."""

JOBS = ("detect", "select", "audit", "invert", "encode", "pick", "screen", "classify", "sweep")
