import re

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.special import spherical_jn

from seisjax.earth import cache
from seisjax.earth.model import EarthModel, parse_mineos_card, prem
from seisjax.earth.modes import compute_modes
from seisjax.errors import InputError, InputWarning

RADIUS, VP, VS = 6371e3, 9000.0, 5000.0
CARD = "a ball\n0 -1 1\n2 0 0\n0 5500 9000 5000 0 0\n6371000. 5.5D3 9000 5000 0 0\n"


def uniform_ball(density, q_mu=0.0, period_s=-1.0):
    knots = [[radius, density, VP, VS, 0, q_mu, VP, VS, 1] for radius in (0, RADIUS)]
    return EarthModel("ball", np.array(knots, float), period_s)


def roots_mhz(function, speed, limit_mhz):
    grid = np.linspace(0.5, 2e-3 * np.pi * limit_mhz * RADIUS / speed, 2000)
    crossings = np.flatnonzero(np.diff(np.sign(function(grid))))
    roots = np.array([brentq(function, *grid[i : i + 2]) for i in crossings])
    return 1e3 * roots * speed / (2 * np.pi * RADIUS)


def branch(table, kind, order):
    return table[(table.type == kind) & (table.l == order)]


def test_a_weightless_ball_rings_as_lamb_found():
    table = compute_modes(uniform_ball(density=1e-3), 3).table()
    for order in (2, 9):
        expected = roots_mhz(
            lambda x, n=order: (n - 1) * spherical_jn(n, x) - x * spherical_jn(n + 1, x), VS, 3
        )
        np.testing.assert_allclose(branch(table, "T", order).frequency_mhz, expected, rtol=1e-5)
    expected = roots_mhz(lambda x: (VP / VS) ** 2 * np.sin(x) - 4 * spherical_jn(1, x), VP, 3)
    np.testing.assert_allclose(branch(table, "S", 0).frequency_mhz, expected, rtol=1e-5)


def test_attenuation_softens_each_mode_by_the_logarithm_of_its_period():
    elastic, lossy = (
        branch(compute_modes(model, 2).table(), "T", 2)
        for model in (uniform_ball(5500), uniform_ball(5500, q_mu=200, period_s=1))
    )
    softening = 1 + 2 / (200 * np.pi) * np.log(lossy.frequency_mhz.to_numpy() / 1e3)
    np.testing.assert_allclose(
        lossy.frequency_mhz, elastic.frequency_mhz * softening**0.5, rtol=1e-6
    )
    np.testing.assert_allclose(lossy.q, 200, rtol=1e-3)


def test_prem_has_the_earths_mass_and_its_known_modes():
    table = cache.load_modes().table().set_index(["n", "type", "l"])
    known = {(0, "S", 0): 0.81431, (0, "S", 2): 0.30928, (0, "T", 2): 0.37917, (2, "S", 1): 0.40396}
    np.testing.assert_allclose(table.frequency_mhz[list(known)], list(known.values()), rtol=5e-5)
    mass = 0.0
    for layer in prem().layers:
        radius = np.linspace(layer.bottom, layer.top, 500)
        mass += np.trapezoid(4 * np.pi * radius**2 * layer.material(radius).density, radius)
    assert mass == pytest.approx(5.974e24, rel=5e-4)


def test_no_branch_holds_a_spurious_mode():
    # An extra or missing mode would renumber a branch, so that its frequency jumped.
    table = cache.load_modes().table().query("l > 1")
    steps = table.groupby(["type", "n"]).frequency_mhz.diff().dropna()
    # The largest steps are those of shear waves in the small inner core.
    assert steps.min() > 0 and steps.max() < 0.75


def test_frequencies_do_not_depend_on_the_limit():
    coarse, fine = compute_modes(prem(), 3).table(), cache.load_modes().below(3).table()
    pd.testing.assert_frame_equal(coarse.drop(columns="q"), fine.drop(columns="q"), rtol=1e-4)


def assert_matches(reference, catalogue):
    joined = reference.merge(catalogue.table(), how="left", on=["n", "type", "l"])
    np.testing.assert_allclose(joined.frequency_mhz, joined.expected_mhz, rtol=1e-4)
    np.testing.assert_allclose(joined.q, joined.expected_q, rtol=0.03)


def test_prem_matches_the_published_table(data_root):
    names = ["n", "type", "l", "expected_mhz", "expected_q", "unused"]
    path = data_root / "reference/modes/prem_modes_to_10mHz.csv"
    reference = pd.read_csv(path, names=names, skipinitialspace=True)
    assert len(reference) > 1000
    assert_matches(reference.assign(type=reference.type.str.upper()), cache.load_modes())


@pytest.mark.parametrize("kind", ["T", "R"])
def test_a_card_gives_the_modes_of_mineos(data_root, kind):
    # Its spheroidal table is left out, having been made without full self-gravitation.
    text = (data_root / f"reference/modes/mineos_prem_noocean_{kind}.txt").read_text()
    rows = [line.split() for line in text.splitlines() if re.match(r"\s*\d+ [st] ", line)]
    reference = pd.DataFrame(
        [(int(r[0]), r[1].upper(), int(r[2]), float(r[4]), float(r[7])) for r in rows],
        columns=["n", "type", "l", "expected_mhz", "expected_q"],
    )
    assert_matches(reference, cache.load_modes(data_root / "reference/prem/prem_noocean.txt", 11))


@pytest.mark.parametrize("flags", ["0 -1 1", "0 -1 1 2", "0, -1., 1  ifanis tref ifdeck"])
def test_an_isotropic_card_is_read_and_never_taken_for_layers(tmp_path, flags):
    path, text = tmp_path / "ball", CARD.replace("0 -1 1", flags).replace("\n", "\r\n")
    path.write_bytes(text.encode())
    assert cache.resolve_model(path).fingerprint == uniform_ball(5500).fingerprint
    path.write_bytes(text.replace("5.5D3", "heavy").encode())
    with pytest.raises(InputError, match="line 5: a Mineos card"):
        cache.resolve_model(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 0 0", "3 0 0", "line 6"),
        ("2 0 0", "0 0 0", "at least two knots"),
        ("0 -1 1", "0 -1 0", "ifdeck"),
        ("5.5D3", "heavy", "line 5"),
        ("5.5D3", "nan", "line 5"),
        ("5.5D3", "-1", "none negative"),
        ("6371000.", "6371.", "metres"),
        ("0 5500 9000 5000", "0 5500 9000 0", "fluid meets solid"),
        ("9000 5000", "9000 0", "solid layer"),
        ("9000 5000", "5000 9000", "slower"),
    ],
)
def test_a_bad_card_is_refused_with_its_cause(old, new, message):
    with pytest.raises(InputError, match=message):
        parse_mineos_card(CARD.replace(old, new), "ball")


def test_a_model_that_would_need_a_huge_mesh_is_refused():
    with pytest.raises(InputError, match="too slow"):
        compute_modes(parse_mineos_card(CARD.replace("9000 5000", "9000 5"), "jelly"), 20)


def test_the_cache_is_used_and_mended(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("SEISJAX_CACHE", str(tmp_path))
    first = cache.load_modes(uniform_ball(5500), 1)
    (file,) = (tmp_path / "modes").iterdir()
    file.write_bytes(file.read_bytes()[:500])
    capsys.readouterr()
    cache._held.cache_clear()
    cache.load_modes(uniform_ball(5500), 1)
    assert "Normal modes of ball" in capsys.readouterr().err
    cache._held.cache_clear()
    again = cache.load_modes(uniform_ball(5500), 1)
    assert not capsys.readouterr().err
    np.testing.assert_array_equal(again.spheroidal.strain, first.spheroidal.strain)


def test_a_cache_that_cannot_be_written_costs_only_time(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("SEISJAX_CACHE", str(tmp_path / "file"))
    with pytest.warns(InputWarning, match="SEISJAX_CACHE"):
        assert len(cache.load_modes(uniform_ball(5500), 1).table())
