import obspy
from obspy.io.stationxml.core import validate_stationxml

from seisjax.io.stations.editing import Correction, JoinedStations


def at(year):
    return obspy.UTCDateTime(year, 1, 1).ns


def document(*channels, station="A", site=b"Site"):
    """Each channel is its azimuth, or None, and its first and last year."""
    place = "<Latitude>1</Latitude><Longitude>2</Longitude><Elevation>0</Elevation>"
    listed = "".join(
        f'<Channel code="BH1" locationCode="" startDate="{start}-01-01T00:00:00"'
        + (f' endDate="{end}-01-01T00:00:00">' if end else ">")
        + f"<Description>ours</Description>{place}<Depth>0</Depth>"
        + (f"<Azimuth>{azimuth}</Azimuth>" if azimuth is not None else "")
        + "<Dip>0</Dip></Channel>"
        for azimuth, start, end in channels
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?><FDSNStationXML schemaVersion="1.2" '
        'xmlns="http://www.fdsn.org/xml/station/1"><Source>x</Source><Created>2000-01-01T00:00:00'
        f'</Created><Network code="XX"><Station code="{station}">{place}<Site><Name>SITE</Name>'
        f"</Site>{listed}</Station></Network></FDSNStationXML>"
    ).encode().replace(b"SITE", site)  # fmt: skip


def written(tmp_path, documents, corrections=()):
    joined, path = JoinedStations(), tmp_path / "stations.xml"
    for content, year in documents:
        joined.add(content, [at(year)])
    joined.write(path, corrections)
    assert validate_stationxml(str(path))[0]
    return obspy.read_inventory(path)[0]


def epochs(station):
    return [(c.azimuth, c.start_date.year, c.end_date and c.end_date.year) for c in station]


def test_copies_are_joined_and_other_stations_kept(tmp_path):
    first, other = (
        document((0, 2000, 2005), (5, 2005, None)),
        document((9, 2000, None), station="B"),
    )
    network = written(tmp_path, [(first, 2010), (first, 2011), (other, 2011)])
    assert list(map(epochs, network)) == [[(0, 2000, 2005), (5, 2005, None)], [(9, 2000, None)]]


def test_documents_that_disagree_each_hold_around_their_own_events(tmp_path):
    one, two = document((0, 2000, None)), document((30, 2000, None))
    [station] = written(tmp_path, [(one, 2001), (two, 2010), (one, 2015)])
    assert epochs(station) == [(0, 2000, 2005), (30, 2005, 2012), (0, 2012, None)]


def test_a_correction_cuts_a_new_epoch_and_leaves_those_without_evidence(tmp_path):
    content = document((0, 1990, 2000), (None, 2000, 2012), (7, 2012, None))
    spans = (at(2002), at(2005)), (at(2010), at(2019))
    correction = Correction("XX.A..BH1", "Azimuth", *spans, {at(2005): 41.5}, "It <was> off.")
    [station] = written(tmp_path, [(content, 2005)], [correction])
    assert epochs(station) == [
        (0, 1990, 2000),
        (None, 2000, 2003),
        (41.5, 2003, 2012),
        (7, 2012, None),
    ]
    assert [[c.value for c in each.comments] for each in station][1:3] == [
        [],
        ["Azimuth was not stated. It <was> off."],
    ]
    assert station[2].description == "ours"


def test_a_name_in_another_encoding_costs_nothing(tmp_path):
    [station] = written(tmp_path, [(document((0, 2000, None), site=b"Z\xfcrich"), 2001)])
    assert epochs(station) == [(0, 2000, None)]
