"""The accepted windows as ObsPy traces."""

import obspy

from seisjax.engine.run import Run


def accepted_windows(run: Run) -> obspy.Stream:
    raise NotImplementedError
