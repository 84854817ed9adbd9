"""From made-up measurements with a real station's scatter to findings and dates."""

import numpy as np
import pytest

from seisjax.engine.parallel import join_columns
from seisjax.tasks.audit.arrows import arrows_of
from seisjax.tasks.audit.common import remove_common
from seisjax.tasks.audit.estimates import estimate
from seisjax.tasks.audit.periods import take
from seisjax.tasks.audit.tables import history_of
from seisjax.tasks.audit.verdicts import Limits

DAY_NS = 86400 * 10**9


def events(count, first=0, *, turn=0, vertical=1, hand=1, gains=(1, 1, 1), clock=0, seed=0):
    rng, days = np.random.default_rng([seed, first]), first + np.arange(count)

    def same(value):
        return np.array([value] * count)

    # Motion along one line, as the channels record it and as the metadata expect it.
    back_deg = rng.uniform(0, 360, count)
    seen, expected = (
        np.stack([np.cos(np.radians(each)), np.sin(np.radians(each))], 1)
        for each in (back_deg - turn + rng.normal(0, 4, count), back_deg)
    )
    seen *= vertical * np.array([gains[1], hand * gains[2]])
    late_s = clock + rng.normal(0, 3, count)
    return {
        "event": np.array([f"e{day:03d}" for day in days]),
        "time_ns": (15000 + days) * DAY_NS,
        "sensor": same("XX.A..BH"),
        "channels": same([f"XX.A..BH{letter}" for letter in "ZNE"]),
        "azimuth_deg": same(0.0),
        "second_deg": same(90.0),
        "stated_deg": same([0.0, 90.0]),
        "distance_deg": same(60.0),
        "back_azimuth_deg": back_deg,
        "method": same("synthetics").astype(object),
        "reason": same(""),
        "no_fit": same("no moment tensor"),
        "correlation": same(0.95),
        "support": same(1.5),
        "peers": same(0),
        **{f"{x}arrows": arrows_of(seen[:, :, None] * expected[:, None]) for x in ("", "fit_")},
        **{name: same(4.5) for name in ("azimuth_std_deg", "fit_std_deg")},
        "upright_evidence": same(9.0 * vertical),
        "right_handed_evidence": same(7.0 * hand),
        "log_gain": np.log(gains) + rng.normal(0, 0.15, (count, 3)),
        "log_gain_std": same([0.18] * 3),
        "clock_s": np.stack([late_s, late_s + 36], 1)[:, ::vertical],
        "clock_std_s": same(3.0),
        **{f"common_{name}": same(np.nan) for name in ("gain", "clock_s", "polarity")},
    }


def by_polarisation(rows):
    evidence = ("upright_evidence", "right_handed_evidence")
    for name in (*evidence, "log_gain", "clock_s", "clock_std_s", "fit_std_deg"):
        rows[name] = rows[name] * np.nan
    return rows | {"method": np.full(len(rows["event"]), "polarisation")}


def judged(*stretches):
    return history_of(join_columns(stretches), Limits()).sensor_rows


FAULTS = [
    ({"turn": 12}, "misoriented", "clockwise"),
    ({"turn": 180}, "misoriented", "BHN and BHE are both reversed"),
    ({"vertical": -1}, "reversed_vertical", "BHZ is reversed"),
    ({"hand": -1}, "left_handed", "BHE is reversed"),
    ({"hand": -1, "turn": 90}, "left_handed", "BHN and BHE are swapped"),
    ({"hand": -1, "turn": 180}, "left_handed", "BHN is reversed"),
    ({"gains": (1, 2, 1)}, "gain", "BHN records"),
    ({"clock": -20}, "clock", "s early"),
]


@pytest.mark.parametrize(("fault", "finding", "words"), FAULTS)
def test_a_fault_that_comes_and_goes_is_named_and_dated(fault, finding, words):
    rows = judged(events(20), events(20, 20, **fault), events(20, 40))
    assert [row["findings"] for row in rows] == ["", finding, ""]
    assert words in rows[1]["reason"] and rows[1]["sure"] == finding
    assert [int(row["changed_before"][1:]) for row in rows[1:]] == pytest.approx([20, 40], abs=2)
    assert f"{rows[1]['changed_after']} and {rows[1]['changed_before']}" in rows[1]["reason"]


@pytest.mark.parametrize("seed", range(5))
def test_scatter_and_wild_events_are_no_finding(seed):
    wild = events(1, 30, turn=120, vertical=-1, gains=(9, 9, 9), clock=70)
    [row] = judged(events(30, seed=seed), wild, events(30, 31, seed=seed))
    assert row["findings"] == "" and row["events"] == 61
    assert abs(row["azimuth_error_deg"]) < 3 * row["azimuth_std_deg"] < 5


def test_polarisation_names_both_a_reversed_vertical_and_a_half_turn():
    [row] = judged(by_polarisation(events(10, vertical=-1)))
    assert (row["findings"], row["sure"]) == ("misoriented;reversed_vertical", "")
    assert "these fit equally" in row["reason"] and np.isnan(row["gain_z"])


def test_what_was_not_measured_is_named():
    rows = events(5)
    rows["log_gain"][:, 2] = rows["azimuth_std_deg"][:] = rows["fit_std_deg"][:] = np.nan
    [dead] = judged(rows)
    rows["channels"][:, 2] = ""
    assert judged(rows)[0]["reason"] == "an azimuth needs both horizontals"
    assert dead["findings"] == "" and "the azimuth or the gain of BHE" in dead["reason"]
    assert "alone (no moment tensor)" in judged(by_polarisation(events(5)))[0]["reason"]


def test_polarisation_cannot_tell_a_small_turn_from_the_shallow_structure():
    assert judged(events(200, turn=4.9))[0]["azimuth_std_deg"] < 1.2
    assert judged(by_polarisation(events(200, turn=4.9)))[0]["azimuth_std_deg"] > 1.5


def test_one_weak_measurement_is_too_little_evidence():
    [row] = judged(by_polarisation(events(1, turn=70)) | {"support": np.array([0.5])})
    assert row["findings"] == "" and "too little evidence" in row["reason"]


def test_weak_fits_to_aftershocks_do_not_add_up_to_a_reversal():
    skipped = events(4, vertical=-1, turn=180) | {"back_azimuth_deg": np.full(4, 35.0)}
    assert judged(skipped)[0]["findings"] == "misoriented;reversed_vertical"
    [row] = judged(skipped | {"support": np.full(4, 0.42)})
    assert row["findings"] == "" and "too little evidence" in row["reason"]


def test_waves_bent_from_the_busiest_side_are_no_turn():
    back_deg = np.r_[np.linspace(0, 120, 90), np.linspace(130, 350, 12)]
    bent_deg = 8 * np.cos(np.radians(back_deg - 60))
    found = estimate(bent_deg, np.full(102, 5.0), back_deg, is_angle=True)
    assert np.median(bent_deg) > 6 and abs(found.value) < 1


def test_polarisation_is_left_out_of_many_fits_to_synthetics():
    joined = {"arrows": events(20, turn=15)["arrows"]}
    [row] = judged(events(20) | joined)
    assert row["findings"] == "" and abs(row["azimuth_error_deg"]) < 3


def test_a_lone_event_cannot_tell_the_sensor_from_the_source():
    [row] = judged(events(1, gains=(3, 3, 3), clock=40))
    assert row["findings"] == ""
    assert "a wrong moment" in row["reason"] and "a wrong origin time" in row["reason"]


def test_a_shift_of_phase_and_gain_together_is_no_sure_reversal():
    [row] = judged(events(5, vertical=-1, turn=180, gains=(0.3,) * 3, clock=25))
    assert row["sure"] == "" and "the response is wrong" in row["reason"]
    [row] = judged(events(5, gains=(0.3,) * 3, clock=25))
    assert (row["findings"], row["sure"]) == ("gain;clock", "gain")


def test_copies_of_an_event_count_once():
    assert judged(take(events(4), np.repeat(np.arange(4), 3)))[0]["events"] == 4


def test_what_an_events_stations_share_is_not_blamed_on_them():
    wrong_source = {"vertical": -1, "turn": 180, "clock": 30}
    rows = join_columns(
        [events(7, **wrong_source, gains=(3, 3, 3)), events(1, 7, **wrong_source, gains=(12, 3, 3))]
    )
    rows["sensor"] = np.array([f"XX.{name}..BH" for name in "ABCDEFGH"])
    remove_common(rows)
    found = [judged(take(rows, slice(at, at + 1)))[0] for at in range(8)]
    assert [row["findings"] for row in found] == [""] * 7 + ["gain"]
    assert all("put down to the source" in row["reason"] for row in found)
