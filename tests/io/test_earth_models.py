import numpy as np
import pytest

from seisjax.errors import InputError, InputWarning
from seisjax.io.earth_models import is_layered_model, read_layers

KNOTS = [
    [0, 5.0, 2.9, 2.5, 400, 200],
    [3, 5.0, 2.9, 2.5, 400, 200],
    [3, 6.2, 3.6, 2.8, 600, 300],
    [30, 6.2, 3.6, 2.8, 600, 300],
    [30, 8.0, 4.5, 3.3, 900, 450],
    [30, 8.0, 4.5, 3.3, 900, 450],
]
CPS = "MODEL.01\nmine\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n" + "LINE08\n" * 4
CPS += " H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS\n"
FK = "3 2.9 5 2.5 200 400\n27 3.6 6.2 2.8 300 600\n0 4.5 8 3.3 450 900\n"
FILES = {
    "fk": FK,
    "fk with a header": "# FK model: thickness km, Vs, Vp, density, Qs, Qp\n" + FK,
    "fk with a layer commented out": FK.replace("27", "# 9 3.4 6 2.7 300 600\n27"),
    "a row of units": "h vs vp rho qs qp\nkm - - - - -\n" + FK,
    "fk with ratios": "3 2.9 1.724138 2.5 200\n27 3.6 1.722222 2.8 300\n0 4.5 1.777778 3.3 450",
    "cps": CPS + "3 5 2.9 2.5 400 200 0 0 1 1\n27 6.2 3.6 2.8 600 300 0 0 1 1\n"
    "0 8 4.5 3.3 0.00111111 0.00222222 0 0 1 1\n",
    "isola": "Crustal model   mine 2001\nnumber of layers\n   3\nParameters of the layers\n"
    "depth of layer top(km)   Vp(km/s)    Vs(km/s)    Rho(g/cm**3)    Qp     Qs\n"
    "0.0 5 2.9 2.5 400 200\n3 6.2 3.6 2.8 600 300\n30 8 4.5 3.3 900 450\n*********\n",
    "mtinv": "3 5 400 2.9 200 2.5\n27 6.2 600 3.6 300 2.8\n0 8 900 4.5 450 3.3\n",
    "taup": "\n".join(" ".join(map(str, row)) for row in KNOTS).replace("\n30 8", "\nmantle\n30 8"),
    "bare tops": "0 5 2.9 2.5 400 200\n3 6.2 3.6 2.8 600 300\n30 8 4.5 3.3 900 450\n",
    "csv in metres": "Vs (m/s),Vp (m/s),Top_m,Density,Qs\n2900,5000,0,2500,200\n"
    "3600,6200,3000,2800,300\n4500,8000,30000,3300,450\n",
    "decimal commas": "\ufeffthickness;vp;vs;rho;qp;qs\r\n3;5;2,9;2,5;400;200\r\n"
    "27;6,2;3,6;2,8;600;300\r\n0;8;4,5;3,3;900;450\r\n",
}


@pytest.fixture
def write(tmp_path):
    def to_file(text):
        (tmp_path / "model").write_text(text, encoding="utf-8")
        return tmp_path / "model"

    return to_file


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_layers(write, name):
    np.testing.assert_allclose(np.column_stack(read_layers(write(FILES[name]))), KNOTS, rtol=1e-5)
    assert is_layered_model(write(FILES[name]))


def test_what_is_assumed_is_said(write):
    with pytest.warns(InputWarning, match="read as thickness"):
        assert read_layers(write("5 5.5 3.2\n10 6.3 3.6\n400 7.8 4.5")).depth_km[-2] == 15
    with pytest.warns(InputWarning, match="water"):
        wet = read_layers(write("2 1.5 0 1.0\n6 6.5 3.7 2.9\n0 8 4.5 3.3"))
    assert wet.depth_km[:2].tolist() == [0, 8] and wet.vs[0] == 3.7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("notes on the event", "expected rows"),
        ("3 5 2.9\n27 6.2\n0 8 4.5", "line 2"),
        ("3 5 2.9\n27 6.2 x\n0 8 4.5", "line 2"),
        ("top,vp,vs\n#VALUE!,5,2.9\n9,6,3.5\n30,8,4.5", "line 2"),
        ("top,vp,vs\n0,5,2.9\nabout 9,6,3.5\n30,8,4.5", "line 3"),
        ("3 5 2.9\nabout 27 6.2 3.6\n0 8 4.5", "line 2"),
        ("h vp vs\n3 2.9 5\n0 4.5 8", "check the columns"),
        ("depth vp vs\n0 5 2.9\n9 6 3.5\n4 8 4.5", "do not increase"),
        ("3 5 2.9\n2 1.5 0\n0 8 4.5", "fluid"),
        ("35.1 -117.2 650\n35.4 -117.9 820\n", "not a layered"),
    ],
)
def test_other_files_are_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        read_layers(write(text))
    assert not is_layered_model(write(text))
