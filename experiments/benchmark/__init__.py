"""One module a job, each with `run() -> list[Measurement]`."""
