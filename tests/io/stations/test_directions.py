import pytest

from seisjax.io.overrides import Overrides
from seisjax.io.stations.book import StationBook
from seisjax.io.stations.codes import split_code, split_id, why_not_ground_motion
from seisjax.io.stations.directions import orient
from seisjax.io.stations.epochs import ChannelEpoch

UP, DOWN, NORTH, EAST, LEVEL = (0, -90), (0, 90), (0, 0), (90, 0), (None, 0)


def from_headers(**angles):
    headers = {code: {"cmpaz": a, "cmpinc": i} for code, (a, i) in angles.items()}
    return [StationBook().lookup(f"XX.A..{c}", 0, {"sac": sac}) for c, sac in headers.items()]


def from_metadata(**angles):
    return [ChannelEpoch(f"XX.A..{c}", azimuth_deg=a, dip_deg=d) for c, (a, d) in angles.items()]


def weighed(epochs, **channel_map):
    found = orient(epochs, [30.0] * len(epochs), Overrides.of(channel_map=channel_map))
    return [(d.azimuth_deg, d.dip_deg) for d in found], " ".join(n for d in found for n in d.notes)


@pytest.mark.parametrize(
    "codes",
    [
        "BHZ BHN BHE",
        "bhz bhn bhe",
        "UD NS EW",
        "UD2 NS2 EW2",
        "U-D N-S E-W",
        "U N E",
        "wU wN wE",
        "ZSP NSP ESP",
        "Z1 N1 E1",
        "Z_acc N_acc E_acc",
        "up north east",
        "acc_UD acc_NS acc_EW",
        "SBZ SBN SBE",
    ],
)
def test_codes_that_name_a_direction(codes):
    found = orient([ChannelEpoch(f".N.AAA..{code}") for code in codes.split()])
    assert [(d.azimuth_deg, d.dip_deg, d.notes) for d in found] == [
        (*angles, ()) for angles in (UP, NORTH, EAST)
    ]
    assert len({d.sensor for d in found}) == 1
    assert not any(why_not_ground_motion(code, 50.0) for code in codes.split())


def test_band_codes_are_not_directions_and_other_instruments_are_named():
    codes = ["EHZ", "VHZ", "UHZ", "EHN"]
    assert [split_code(code, codes) for code in codes] == [(c[:2], c[2]) for c in codes]
    assert "pressure" in why_not_ground_motion("BDF", 20.0)
    assert "--channel_map" in why_not_ground_motion("LAX", 1.0)
    assert "Green" in why_not_ground_motion("ZSS", 1.0)
    assert split_id(".N.AAA..U") == ("", "N.AAA", "", "U")


@pytest.mark.parametrize("codes", [("HH3", "HH1", "HH2"), ("vel-V", "vel-L", "vel-T"), ("",)])
def test_a_guessed_vertical_is_noted(codes):
    angles, notes = weighed([ChannelEpoch(f"XX.A..{code}") for code in codes])
    assert angles == [UP, LEVEL, LEVEL][: len(codes)]
    assert "taken as the vertical" in notes and "--channel_map" in notes


def test_slanted_axes_are_not_guessed_and_a_stated_vertical_needs_no_guess():
    assert weighed([ChannelEpoch(f"XX.A..HH{c}") for c in "UVW"]) == ([(None, None)] * 3, "")
    epochs = from_metadata(HH1=UP, HH2=(None, None), HH3=(None, None))
    assert weighed(epochs) == ([UP, LEVEL, LEVEL], "")


@pytest.mark.parametrize(
    ("epochs", "expected", "note"),
    [
        (from_headers(BHZ=(0, 0), BH1=(10, 90)), [UP, (10, 0)], ""),
        (from_headers(BHZ=(0, 180)), [DOWN], ""),
        (from_headers(BHZ=(0, -90)), [UP], "cmpinc holds a dip"),
        (from_headers(BHZ=(0, -90), BH1=(0, 0), BH2=(90, 0)), [UP, NORTH, EAST], "holds a dip"),
        (from_headers(BHZ=(0, 90), BHN=(0, 0), BHE=(90, 0)), [DOWN, NORTH, EAST], "holds a dip"),
        (from_headers(BHZ=(0, 90), BHN=(0, 90)), [UP, NORTH], "cmpinc makes BHZ level"),
        (from_headers(BHZ=(0, 0), BHN=(0, 0)), [UP, NORTH], "cmpinc makes BHN upright"),
        (from_headers(HH1=(0, 0), HH2=(0, 90), HH3=(90, 90)), [UP, NORTH, EAST], ""),
        (from_metadata(BHZ=(0, 0), BHN=(0, 90), BHE=(90, 90)), [UP, NORTH, EAST], "from the vert"),
        (from_metadata(BHZ=NORTH, BHN=UP, BHE=EAST), [NORTH, UP, EAST], ""),
        (from_headers(BHR=(0, 90), BHT=(90, 90)), [(210, 0), (300, 0)], "the name is used"),
        (from_headers(BHR=(77, 90)), [(210, 0)], "cmpaz of BHR is 77"),
        (from_headers(BHR=(212, 90)), [(212, 0)], ""),
        (from_headers(BHT=(121, 90)), [(121, 0)], "121 is used"),
        (from_metadata(BHR=(77, 0), BHN=(180, 0)), [(77, 0), (180, 0)], "180 is used"),
    ],
)
def test_stated_angles_are_weighed_against_names(epochs, expected, note):
    angles, notes = weighed(epochs)
    assert angles == expected
    assert note in notes and bool(note) == bool(notes)


def test_the_channel_map_outranks_names_but_keeps_measured_angles():
    swapped = from_metadata(BHN=NORTH, BHE=EAST)
    assert weighed(swapped, N="E", E="N")[0] == [EAST, NORTH]
    numbered = from_metadata(HH1=(10, 0), HH2=DOWN, HH3=(None, None))
    assert weighed(numbered, HH1="HHN", HH2="HHZ", HH3="HHE")[0] == [(10, 0), DOWN, EAST]
