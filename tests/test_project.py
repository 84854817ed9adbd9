"""What holds for the project as a whole: its layers, its public names and its manual."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import seisjax

ROOT = Path(__file__).parent.parent
PACKAGE = ROOT / "seisjax"
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
CARDS = sorted(PACKAGE.glob("weights/*/*/card.md"))
BASE = {"signal", "learn", "io"}
MAY_IMPORT = {
    "cli": {"tasks", "report", "engine", "augment", "earth", *BASE},
    "tasks": {"report", "engine", "augment", "earth", *BASE},
    "engine": {"earth", *BASE},
    "augment": {"earth", *BASE},
    "report": {"earth", *BASE},
    "earth": BASE,
    "signal": {"learn"},
    "learn": set(),
    "io": set(),
}
FOREIGN = {"io": {"jax", "flax", "optax"}, "signal": {"obspy", "absl"}, "learn": {"obspy", "absl"}}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    forbidden = {f"seisjax.{other}" for other in MAY_IMPORT.keys() - MAY_IMPORT[layer] - {layer}}
    forbidden |= FOREIGN.get(layer, set()) | {"experiments", "tests"}
    wrong = [
        (str(path.relative_to(ROOT)), name)
        for path in (PACKAGE / layer).rglob("*.py")
        for name in imported_by(path)
        if any(f"{name}.".startswith(f"{prefix}.") for prefix in forbidden)
    ]
    assert wrong == []


def test_every_public_name_exists_and_is_in_the_manual():
    manual = (ROOT / "docs" / "api.md").read_text()
    for name in seisjax.__all__:
        assert getattr(seisjax, name).__doc__, name
        assert f"`{name}" in manual, name


def test_importing_the_library_starts_no_jax():
    script = "import sys, seisjax; sys.exit('jax' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere_and_the_readme_lists_every_page():
    for page in [*PAGES, *CARDS]:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), f"{page.name}: {name}"
            assert not anchor or anchor in anchors_of(target), f"{page.name}: {name}#{anchor}"
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


def test_every_bundled_model_is_small_and_has_a_card():
    folders = list(PACKAGE.glob("weights/*/*/"))
    assert [card.parent for card in CARDS] == sorted(folders) and len(folders) >= 10
    for folder in folders:
        assert sum(path.stat().st_size for path in folder.iterdir()) < 5e6
        assert "Limits" in (folder / "card.md").read_text(), folder
