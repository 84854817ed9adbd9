"""Seeded properties: results do not depend on gain, order, or how the data were cut up."""

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import seisjax
from seisjax.io.tables import read_table, write_table
from tests.event_examples import example

# Shrinking a failure would run a whole job hundreds of times.
SEEDED = settings(
    derandomize=True, deadline=None, database=None, max_examples=4, phases=[Phase.generate]
)
GAINS = st.floats(-3, 3).map(lambda exponent: 10.0**exponent)
SEEDS = st.integers(0, 2**16)


def rearranged(stream, gain, seed):
    """Times the gain, cut at random places into overlapping pieces, and shuffled."""
    rng, pieces = np.random.default_rng(seed), []
    for trace in stream:
        cuts = [0, *np.sort(rng.integers(1, len(trace), 4)), len(trace)]
        for first, stop in zip(cuts, cuts[1:], strict=False):
            piece = trace.copy()
            piece.data = gain * trace.data[first : stop + rng.integers(0, 20)].astype(float)
            piece.stats.starttime += first * trace.stats.delta
            pieces.append(piece)
    return obspy.Stream([pieces[index] for index in rng.permutation(len(pieces))])


@pytest.fixture(scope="module")
def teleseism():
    return example()


@pytest.mark.parametrize("model", ["paper", "default"])
@SEEDED
@given(GAINS, SEEDS)
def test_select(teleseism, model, gain, seed):
    stream, *metadata = teleseism
    expected, found = (
        seisjax.select(each, *metadata, model=model)[["trace_id", "score", "accepted"]]
        for each in (stream, rearranged(stream, gain, seed))
    )
    assert expected.accepted.any()
    pd.testing.assert_frame_equal(found, expected, atol=2e-3)


@pytest.mark.parametrize(
    ("job", "options", "columns"),
    [
        ("pick", {"model": "paper"}, ["time", "probability"]),
        ("pick", {}, ["phase", "time", "probability"]),
        ("screen", {}, ["trace_id", "score", "accepted"]),
        ("classify", {}, ["trace_id", "label", "probability"]),
    ],
)
@SEEDED
@given(GAINS, SEEDS)
def test_short_period_jobs(job, options, columns, gain, seed):
    stream = obspy.read()
    if job == "pick":
        # This record is tapered, and a taper that is cut in two is masked for another length.
        stream.trim(stream[0].stats.starttime + 2, stream[0].stats.endtime - 2)
    expected, found = (
        getattr(seisjax, job)(each, **options)[columns]
        for each in (stream, rearranged(stream, gain, seed))
    )
    assert len(expected)
    pd.testing.assert_frame_equal(found, expected, atol=2e-3)


CELLS = st.text(st.characters(exclude_categories=["C", "Z"]), min_size=1, max_size=8)


@settings(SEEDED, max_examples=150)
@given(
    st.lists(st.tuples(CELLS, CELLS), min_size=1, max_size=6),
    st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_any_text_survives_a_table_in_any_encoding(tmp_path_factory, rows, encoding):
    path = tmp_path_factory.getbasetemp() / "table.csv"
    write_table(path, rows, ["event", "station"])
    path.write_text(path.read_text(encoding="utf-8"), encoding=encoding, newline="\r\n")
    table = read_table(path, required=["event", "station"])
    assert list(zip(table.text("event"), table.text("station"), strict=True)) == rows
