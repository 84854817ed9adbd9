"""The files of the experiment's page, with their captions."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from seisjax.io.tables import write_table


class Page:
    def __init__(self, workdir: Path) -> None:
        self.workdir = workdir
        self.captions: dict[str, str] = {}

    def add(self, name: str, content: Figure | pd.DataFrame, caption: str) -> None:
        if isinstance(content, Figure):
            content.savefig(self.workdir / name)
        else:
            write_table(self.workdir / name, content.round(3))
        self.captions[name] = caption
