"""Layered crustal models as FK, CPS (model96), ISOLA, MTINV and TauP write them, or as a table.

These differ in the order of their columns and in whether the first is a thickness or a depth. A
header decides where there is one. Otherwise the values do: S is slower than P, and no Q is as small
as a density.
"""

import itertools
import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from seisjax.errors import InputError, warn
from seisjax.io.files import file_status
from seisjax.io.tables.cells import parse_number
from seisjax.io.tables.reading import open_text as open_text

_LARGEST_BYTES = 200_000
_DEFAULT_QS = 300.0
_LEAST_Q, _NO_LOSS_Q = 10.0, 1e5
_SPEED_RATIOS = (1.4, 2.3)
_NAMES = {
    "ratio": r"vp ?/ ?vs|vpvs|kappa",
    "thickness": r"(?:layer )?(?:thick(?:ness)?|thk|h|dz)",
    "depth": r"depth(?: (?:of|to))?(?: the)?(?: layer)?(?: top| bottom)?|(?:layer )?top(?: depth)?"
    r"|bottom(?: depth)?|dep|z",
    "qp": r"q ?(?:p|a|alpha)",
    "qs": r"q ?(?:s|b|beta|mu)|q",
    "vp": r"v ?p|alpha|p(?: wave)? ?(?:vel(?:ocity)?|speed)|vel(?:ocity)? p",
    "vs": r"v ?s|beta|s(?: wave)? ?(?:vel(?:ocity)?|speed)|vel(?:ocity)? s",
    "density": r"rho|dens(?:ity)?|den|ro",
    "number": r"layer|no|n|index",
}
_NAME = re.compile("|".join(rf"\b(?P<{name}>{words})\b" for name, words in _NAMES.items()))
_BOUNDARY = re.compile(r"mantle|moho|conrad|(outer|inner)[- ]core|cmb|icb|iocb|[a-z]*\d{3}")
_COMMENT = re.compile(r"""["' ]*(#(?!N/A|[A-Z/0]+[!?])|[!%])""")

Columns = dict[str, np.ndarray]


class Layers(NamedTuple):
    """Knots from the surface down, in km, km/s and g/cm3. A depth given twice is an interface.

    The last knot's values go on below it.
    """

    depth_km: Float[np.ndarray, " knot"]
    vp: Float[np.ndarray, " knot"]
    vs: Float[np.ndarray, " knot"]
    density: Float[np.ndarray, " knot"]
    qp: Float[np.ndarray, " knot"]
    qs: Float[np.ndarray, " knot"]


def read_layers(path: Path) -> Layers:
    """Raises ``InputError``, with the file and the cause, for anything but a plausible model."""
    with open_text(path) as file:
        lines = file.read(_LARGEST_BYTES).splitlines()
    try:
        head, rows = _split(lines)
        columns = _named_columns(head, rows) or _guessed_columns(rows, path)
        return _as_layers(_completed(columns), path)
    except InputError as error:
        raise InputError(f"{path}: not a layered Earth model: {error}") from None


def is_layered_model(path: Path) -> bool:
    """Whether a file met in an event folder is surely a model of the crust."""
    try:
        if file_status(path).size > _LARGEST_BYTES:
            return False
        with warnings.catch_warnings(action="ignore"):
            layers = read_layers(path)
    except (InputError, OSError):
        return False
    ratio = layers.vp / layers.vs
    return bool(layers.vp.max() > 5.5 and 1.55 < np.median(ratio) < 2.1 and np.ptp(layers.vs) > 0)


def _numbers(line: str) -> list[float] | None:
    text = re.split("[#!%]", line.replace('"', " "))[0].strip()
    has_decimal_comma = "." not in text and re.search(r"[;\t]|\d +\d", text)
    fields = re.split(r"[\s;|]+" if has_decimal_comma else r"[\s;,|]+", text)
    values = []
    for field in filter(None, fields):
        if field.lower().strip("'") in ("inf", "infinity", "halfspace", "half-space", "-"):
            field = "0"
        try:
            values.append(parse_number(re.sub("[dD]", "e", field), decimal_comma=True))
        except ValueError:
            # Words may follow the numbers, to name the layer.
            return values if len(values) >= 3 and field[0].isalpha() else None
    return values


def _is_spoilt_row(line: str, width: int) -> bool:
    """Text in a layer's first cell. Skipping it as a title or a comment would lose the layer."""
    words = re.fullmatch(r"[^,;\t]+[,;\t](.*)|\s*\S+ (.*)", line)
    if width < 3 or not words or _COMMENT.match(line):
        return False
    values = _numbers(words[words.lastindex or 1]) or []
    return any(values) and len(values) in (width - 1, width)


def _split(lines: list[str]) -> tuple[list[str], np.ndarray]:
    """The lines before the table, and the table."""
    head: list[str] = []
    rows: list[list[float]] = []
    for number, (line, following) in enumerate(itertools.pairwise([*lines, ""]), 1):
        values = _numbers(line)
        if values and len(values) >= 3:
            if not np.isfinite(values).all() or (rows and len(values) != len(rows[0])):
                count = len((rows or [values])[0])
                raise InputError(f"line {number} does not have {count} numbers")
            rows.append(values)
        elif _is_spoilt_row(line, len(rows[0] if rows else _numbers(following) or ())):
            raise InputError(f"line {number} does not start with a number")
        elif not rows:
            head.append(line.lower())
        elif re.match(r"\W*\d", line) and values != [] and not _BOUNDARY.fullmatch(line.strip()):
            raise InputError(f"line {number} does not have {len(rows[0])} numbers")
    if not rows:
        raise InputError("expected rows of a thickness or depth, Vp and Vs")
    if any("anisotropic" in line or "transverse isotropic" in line for line in head[2:3]):
        raise InputError("only isotropic layers are read; give a Mineos card for others")
    return head, np.array(rows)


def _named_columns(head: list[str], rows: np.ndarray) -> Columns | None:
    for line in reversed(head):
        words = re.sub(r"\(.*?\)|\[.*?\]|[_\-]", " ", line)
        names = [str(match.lastgroup) for match in _NAME.finditer(" ".join(words.split()))]
        has_place = {"thickness", "depth"} & set(names)
        if not has_place or len({"vp", "vs", "ratio"} & set(names)) < 2:
            continue
        if len(names) > rows.shape[1] or (len(names) < rows.shape[1] and names[0] == "number"):
            names = [name for name in names if name != "number"]
        # CPS has four more columns; elsewhere an unknown one might lie anywhere.
        if len(set(names)) == len(names) and (len(names) >= rows.shape[1] or "etap" in line):
            return dict(zip(names, rows.T, strict=False))
        cells = [_NAME.search(" ".join(cell.split())) for cell in re.split("[,;\t]", words)]
        if len(cells) == rows.shape[1]:
            return {str(c.lastgroup): v for c, v in zip(cells, rows.T, strict=True) if c}
    return None


def _guessed_columns(rows: np.ndarray, path: Path) -> Columns:
    first, second, *others = rows.T
    # FK leaves the last thickness zero, and a first one of zero is a half-space above the surface.
    is_depth = first[0] <= 0 < first[-1] and (np.diff(first) >= 0).all()
    if not is_depth and first[-1] and len(first) > 2 and (np.diff(first) > 0).all():
        warn(f"{path}: the first column is read as thickness; if it is depth, say so in a header")
    columns = {"depth" if is_depth else "thickness": first}
    # MTINV puts each Q after its speed, and the density last.
    if len(others) == 4 and others[0].min() > 15 > others[3].max():
        return columns | dict(zip(("vp", "qp", "vs", "qs", "density"), rows.T[1:], strict=True))
    third = others.pop(0)
    if _SPEED_RATIOS[0] < third.min() and third.max() < _SPEED_RATIOS[1] < second.max():
        columns |= {"vs" if second.max() < 5.3 else "vp": second, "ratio": third}
    else:
        names = ("vp", "vs") if second.sum() > third.sum() else ("vs", "vp")
        columns |= dict(zip(names, (second, third), strict=True))
    if others and others[0].max() < 5 * second.max():
        columns["density"] = others.pop(0)
    if len(others) == 1:
        return columns | {"qs": others[0]}
    # The two Q follow the order of the two speeds.
    order = ("qs", "qp") if columns.get("vs") is second else ("qp", "qs")
    return columns | dict(zip(order, others, strict=False))


def _completed(columns: Columns) -> Columns:
    """In km and g/cm3, with what is missing filled in."""
    if "vp" not in columns:
        columns["vp"] = columns["vs"] * columns["ratio"]
    if "vs" not in columns:
        columns["vs"] = columns["vp"] / np.maximum(columns["ratio"], 1e-3)
    speeds_in_metres = columns["vp"].max() > 100
    for name in ("vp", "vs", "density"):
        if name in columns and columns[name].max() > 100:
            columns[name] = columns[name] / 1e3
    for name in columns.keys() & {"thickness", "depth"}:
        if columns[name].max() > (1000 if speeds_in_metres and columns["vp"].max() < 10 else 7000):
            columns[name] = columns[name] / 1e3
    # The rule that FK uses.
    columns.setdefault("density", 0.77 + 0.32 * columns["vp"])
    columns.setdefault("qs", columns.get("qp", np.full(len(columns["vp"]), 2 * _DEFAULT_QS)) / 2)
    columns.setdefault("qp", 2 * columns["qs"])
    for name in ("qp", "qs"):
        # CPS takes a value under one for 1 / Q, and zero for no loss.
        values = np.where(columns[name] == 0, _NO_LOSS_Q, columns[name])
        columns[name] = np.where(values < 1, 1 / values, values)
    limits = {"vp": (0.1, 15), "vs": (0, 9), "density": (0.8, 14)}
    for name, (low, high) in (limits | dict.fromkeys(("qp", "qs"), (_LEAST_Q / 2, np.inf))).items():
        if len(wrong := np.flatnonzero((columns[name] < low) | (columns[name] > high))):
            raise InputError(f"layer {wrong[0] + 1} has a {name} of {columns[name][wrong[0]]:g}")
    if len(wrong := np.flatnonzero(columns["vp"] < 1.2 * columns["vs"])):
        vp, vs = columns["vp"][wrong[0]], columns["vs"][wrong[0]]
        raise InputError(f"layer {wrong[0] + 1} has Vp {vp:g} and Vs {vs:g}; check the columns")
    return columns


def _as_layers(columns: Columns, path: Path) -> Layers:
    values = np.column_stack([columns[name] for name in Layers._fields[1:]])
    if "thickness" in columns:
        thickness = columns["thickness"]
        if (thickness[1:] < 0).any():
            raise InputError("a thickness is negative")
        # In CPS a negative first thickness lies above the datum.
        edges = np.append(0, np.cumsum(np.maximum(thickness, 0)))
    else:
        depth = columns["depth"]
        if (np.diff(depth) < 0).any():
            raise InputError("the depths do not increase")
        # Depths are of the layers' tops if they start at the surface, else of their bottoms.
        edges = np.append(depth, depth[-1]) if depth[0] <= 0 else np.append(0, depth)
    if "thickness" not in columns and (np.diff(depth) == 0).any():
        knots = np.column_stack([depth, values])
    else:
        kept = np.append(np.diff(np.maximum(edges, 0))[:-1] > 0, True)
        depths = np.column_stack([edges[:-1], edges[1:]])[kept].ravel()
        knots = np.column_stack([depths, np.repeat(values[kept], 2, axis=0)])
    knots[:, 0] = np.maximum(knots[:, 0], 0)
    is_solid = knots[:, 2] > 0.01
    if not is_solid.any():
        raise InputError("no layer is solid")
    if not is_solid[0]:
        warn(f"{path}: the water is replaced by the layer under it, as stations stand on rock")
    knots = knots[is_solid.argmax() :]
    knots[0, 0] = 0
    fluid = np.flatnonzero(knots[:, 2] <= 0.01)
    if len(fluid) and knots[fluid[0], 0] < 2000:
        raise InputError(f"the layer at {knots[fluid[0], 0]:g} km is a fluid")
    return Layers(*knots[: fluid[0] if len(fluid) else None].T)
