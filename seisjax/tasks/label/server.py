"""The page's Flask application, served on loopback to its own page only."""

import math
import re
import socket
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import flask
import numpy as np
from markupsafe import Markup
from werkzeug.exceptions import HTTPException
from werkzeug.serving import WSGIRequestHandler, make_server

from seisjax.errors import InputError
from seisjax.io.stores.label_store import Item
from seisjax.io.stores.pick_store import PickStore
from seisjax.report import page
from seisjax.tasks.label.candidates import Panel
from seisjax.tasks.label.queue import LabelQueue

_LOOPBACK = "127.0.0.1"
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d+)?")
_MAX_POINTS = 60_000
_HEAD = Markup(
    '<link rel="icon" href="data:,">\n<link rel="stylesheet" href="/page.css">\n'
    '<link rel="stylesheet" href="/static/label.css">\n'
    '<script type="module" src="/static/label.js"></script>'
)
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(queue: LabelQueue, keys: Mapping[str, str], show_prediction: bool) -> flask.Flask:
    """`keys` maps each key to the label that it gives."""
    files = Path(page.__file__).parent / "labelling"
    app = flask.Flask(__name__, static_folder=files, static_url_path="/static")
    app.config["MAX_CONTENT_LENGTH"] = 4096
    app.before_request(_refuse_other_origins)

    pick_store = queue.store if isinstance(queue.store, PickStore) else None

    def picks_in(key: str) -> list[dict[str, Any]]:
        window = queue.item(key)
        return [
            {"id": row_id, "phase": phase, "seconds": (time_ns - (window.start_ns or 0)) / 1e9}
            for row_id, phase, time_ns, _ in (pick_store.picks(window) if pick_store else ())
        ]

    def state(key: str | None = None, message: str = "") -> dict[str, Any]:
        shown = queue.show(_field("session"), key)
        labelled, total = queue.progress()
        item = shown and shown[1]._asdict() | {
            "key": shown[0],
            "panels": [_plot_data(panel) for panel in shown[1].panels],
            "raw_panels": [_plot_data(panel) for panel in shown[1].raw_panels],
            "picks": picks_in(shown[0]),
        }
        return {"item": item, "labelled": labelled, "total": total, "message": message}

    @app.get("/")
    def index() -> str:
        body = Markup((files / "body.html").read_text(encoding="utf-8"))
        return page.framed("seisjax label", [body], _HEAD)

    @app.get("/page.css")
    def style() -> flask.Response:
        return flask.Response(page.STYLE, mimetype="text/css")

    @app.post("/api/start")
    def start() -> dict[str, Any]:
        settings = {"keys": list(keys.items()), "show_prediction": show_prediction}
        return state() | settings | {"labeller": queue.labeller, "picking": bool(pick_store)}

    @app.post("/api/label")
    def label() -> dict[str, Any]:
        if _field("label") not in keys.values() or not queue.knows(_field("key")):
            flask.abort(400, "This item or label is not among those being served. Reload the page.")
        if queue.answer(_field("session"), _field("key"), _field("label")):
            return state(message=f"Saved: {_field('label')}.")
        return state(message="That item already had a label, which stands.")

    @app.post("/api/pick")
    def pick() -> dict[str, Any]:
        """Adds `phase` at `seconds`, deletes the pick `replaces`, or with both, moves it."""
        if pick_store is None or not queue.knows(key := _field("key")):
            flask.abort(400, "This record is not among those being served. Reload the page.")
        window, body = queue.item(key), flask.request.get_json()
        replaces, before = body.get("replaces"), [each["id"] for each in picks_in(key)]
        new = None if replaces is not None and "phase" not in body else _new_pick(window, body)
        about = {"labeller": queue.labeller, "session": _field("session")}
        is_saved = (replaces is None or replaces in before) and pick_store.edit(
            window, new, replaces, from_model=body.get("from_model") is True, **about
        )
        picks, message = picks_in(key), f"Saved: {new[0]}." if new else "Deleted."
        return {
            "picks": picks,
            "selected": max((each["id"] for each in picks), default=None) if new else None,
            "message": message if is_saved else "That pick was changed meanwhile.",
        }

    @app.post("/api/undo")
    def undo() -> dict[str, Any]:
        key = queue.undo(_field("session"))
        undone = "Undone." if pick_store else "Label withdrawn."
        message = undone if key else "Nothing to undo in this tab."
        return state(key if key and queue.knows(key) else None, message)

    @app.post("/api/release")
    def release() -> dict[str, Any]:
        queue.release(_field("session"))
        return {}

    @app.errorhandler(HTTPException)
    def refuse(error: HTTPException) -> tuple[dict[str, Any], int]:
        return {"error": error.description}, error.code or 500

    @app.errorhandler(InputError)
    def fail(error: InputError) -> tuple[dict[str, Any], int]:
        return {"error": str(error)}, 500

    @app.after_request
    def add_headers(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        return response

    return app


class LabellingPage:
    """A running page at `url`. Use it in a `with` block, or call `close`."""

    def __init__(self, app: flask.Flask, port: int, description: str) -> None:
        # Bound here, as Werkzeug would exit the program if the port were taken.
        try:
            listener = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise InputError(f"cannot listen on port {port} ({error.strerror})") from None
        with listener:
            self._server = make_server(
                _LOOPBACK, port, app, True, request_handler=_QuietHandler, fd=listener.fileno()
            )
            self.url = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"
        self.description = description
        self._thread = threading.Thread(target=self._server.serve_forever, daemon=True)
        self._thread.start()

    def __enter__(self) -> "LabellingPage":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def wait(self) -> None:
        while self._thread.is_alive():
            self._thread.join(0.5)

    def close(self) -> None:
        self._server.shutdown()
        self._thread.join()


class _QuietHandler(WSGIRequestHandler):
    def log_request(self, *_: object, **__: object) -> None:
        pass


def _refuse_other_origins() -> None:
    request = flask.request
    # Any port will do, so that the page works through an SSH tunnel.
    if not _OWN_HOST.fullmatch(host := request.headers.get("Host", "")):
        flask.abort(403, f"Open the page as {_LOOPBACK} or localhost.")
    own = f"http://{host}"
    if request.headers.get("Origin", own) != own:
        flask.abort(403, "Requests from other sites are refused.")
    # A link from elsewhere may open the page, which changes nothing.
    opens_page = request.path == "/" and request.headers.get("Sec-Fetch-Mode") == "navigate"
    site = request.headers.get("Sec-Fetch-Site", "none")
    if site not in ("same-origin", "none") and not opens_page:
        flask.abort(403, "Requests from other sites are refused.")


def _field(name: str) -> str:
    body = flask.request.get_json()
    value = body.get(name) if isinstance(body, dict) else None
    if not isinstance(value, str) or not value or not value.isprintable():
        flask.abort(400, f"Expected text for {name}.")
    return value


def _new_pick(window: Item, body: Mapping[str, Any]) -> tuple[str, int]:
    phase, seconds = body.get("phase"), body.get("seconds")
    start_ns, end_ns = window.start_ns or 0, window.end_ns or 0
    is_time = isinstance(seconds, int | float) and -1 < seconds < (end_ns - start_ns) / 1e9 + 1
    if phase not in ("P", "S") or not is_time:
        flask.abort(400, "Expected P or S, at a time within the record.")
    return phase, min(start_ns + round(max(body["seconds"], 0) * 1e3) * 10**6, end_ns)


def _plot_data(panel: Panel) -> dict[str, Any]:
    samples, interval_s = panel.samples.astype(float), panel.interval_s
    if len(samples) > _MAX_POINTS:
        # The least and greatest of each block, so that no spike is lost.
        size = -(-2 * len(samples) // _MAX_POINTS)
        blocks = np.pad(samples, (0, -len(samples) % size), "edge").reshape(-1, size)
        samples = np.column_stack([np.fmin.reduce(blocks, 1), np.fmax.reduce(blocks, 1)]).ravel()
        interval_s *= size / 2
    values = [value if math.isfinite(value) else None for value in samples.tolist()]
    marks_s = [mark for mark in panel.marks_s if np.isfinite(mark)]
    return panel._asdict() | {"samples": values, "interval_s": interval_s, "marks_s": marks_s}
