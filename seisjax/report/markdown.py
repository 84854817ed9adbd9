"""Model cards, and tables for them and for the docs."""

import math
from typing import Any


def model_card(job: str, name: str, *parts: Any) -> str:
    """Each part is Markdown or a DataFrame. `name` is a bundled model's, and empty for a user's."""
    title = f"# The `{name}` model of `seisjax {job}`" if name else f"# A model for `seisjax {job}`"
    blocks = (
        part if isinstance(part, str) else markdown_table(part) for part in parts if len(part)
    )
    return "\n\n".join([title, *(block.strip("\n") for block in blocks)]) + "\n"


def markdown_table(table: Any, digits: int = 3) -> str:
    """From a DataFrame. Numbers get `digits` significant digits, and NaN an empty cell."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{float(f'{value:.{digits}g}'):g}"
        return str(value).replace("|", "\\|").replace("<", "&lt;").replace("\n", " ")

    rows = [table.columns, ["---"] * len(table.columns), *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)
