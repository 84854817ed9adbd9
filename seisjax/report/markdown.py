"""Tables for model cards and docs."""

import math
from typing import Any


def markdown_table(table: Any, digits: int = 3) -> str:
    """From a DataFrame. Numbers get `digits` significant digits, and NaN an empty cell."""

    def cell(value: Any) -> str:
        if isinstance(value, float):
            return "" if math.isnan(value) else f"{float(f'{value:.{digits}g}'):g}"
        return str(value).replace("|", "\\|").replace("<", "&lt;").replace("\n", " ")

    rows = [table.columns, ["---"] * len(table.columns), *table.itertuples(index=False)]
    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in rows)
