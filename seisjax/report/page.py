"""Self-contained HTML pages. Plain strings are escaped; only `Markup` passes as HTML."""

import base64
import io
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STYLE = Markup((Path(__file__).parent / "page.css").read_text(encoding="utf-8"))


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    page = framed(title, parts, Markup("<style>\n{}</style>").format(STYLE))
    path.write_text(page, encoding="utf-8", errors="replace")


def framed(title: str, parts: Iterable[str], head: Markup) -> Markup:
    """`head` holds `STYLE`, or links to it."""
    return Markup(
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        "<title>{title}</title>\n{head}\n"
        "<main>\n<h1>{title}</h1>\n{body}\n</main>\n</html>\n"
    ).format(title=title, head=head, body=Markup("\n").join(parts))


def heading(text: str) -> Markup:
    return Markup("<h2>{}</h2>").format(text)


def paragraph(text: str) -> Markup:
    return Markup("<p>{}</p>").format(text)


def notice(text: str) -> Markup:
    """A paragraph that stands out, for warnings and for marking simulated data."""
    return Markup('<p class="notice">{}</p>').format(text)


def link(target: str, text: str) -> Markup:
    return Markup('<a href="{}">{}</a>').format(target, text)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Markup:
    head = Markup("").join(Markup("<th>{}</th>").format(name) for name in header)
    body = Markup("\n").join(
        Markup("<tr>{}</tr>").format(Markup("").join(_cell(value) for value in row)) for row in rows
    )
    return Markup(
        '<div class="scroll"><table><thead><tr>{}</tr></thead><tbody>\n{}</tbody></table></div>'
    ).format(head, body)


def image(picture: "Figure | Path", caption: str) -> Markup:
    """A figure or a PNG file, embedded in the page."""
    if isinstance(picture, Path):
        png = picture.read_bytes()
    else:
        buffer = io.BytesIO()
        picture.savefig(buffer, format="png")
        png = buffer.getvalue()
    return Markup(
        '<figure><img src="data:image/png;base64,{}" alt="{}"><figcaption>{}</figcaption></figure>'
    ).format(base64.b64encode(png).decode(), caption, caption)


def _cell(value: Any) -> Markup:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return Markup("<td></td>")
    return Markup("<td>{}</td>").format(f"{value:.4g}" if isinstance(value, float) else value)
