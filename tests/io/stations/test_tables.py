"""Station tables as people and associators keep them."""

import pytest

from seisjax import InputWarning
from seisjax.io.file_kinds import file_kind
from seisjax.io.stations.book import MetadataConflict, read_station_files
from seisjax.io.tables import parse_time_ns

NOW = parse_time_ns("2020-01-01T00:00:00")
TABLES = {
    "plain": "station,latitude,longitude,elevation_m\n1E5,-31.5,-71.25,120",
    "network": "Net,Sta,Lon,Lat,Elev (km),Location\nNA,1E5,-71.25,-31.5,0.12,Los Vilos",
    "spreadsheet": "Our sites;;;\n\nCode;Lat (S);Lon (W);Altitude\n1e5;31,5;71,25;120",
    "minutes": "station\tlat\tlon\televation\n1E5\t31°30'S\t71 15.0 W\t120",
    "spaces": "# station latitude longitude elevation\n1E5 -31.5 -71.25 120",
    "pyocto": "id,latitude,longitude,elevation,x,y,z\nNA.1E5.00,-31.5,-71.25,120,0,0,-0.12",
    "sensor": "id,latitude,longitude,elevation(m)\nNA.1E5.00.HH,-31.5,-71.25,120",
    "epochs": "station,lat,lon,elev,start,end\n1E5,5,5,5,2001-01-01,2019-01-01\n"
    "1E5,-31.5,-71.25,120,2019-01-01,2599-12-31",
    "locations": "station,location,lat,lon,elev\n1E5,10,-31,-71,5\n1E5,0,-31.5,-71.25,120",
}


def book_of(folder, *texts, encoding="utf-8"):
    paths = [folder / f"{number}.txt" for number in range(len(texts))]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text, encoding=encoding)
        assert file_kind(path) == ("stations", "CSV")
    return read_station_files(paths)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("name", TABLES)
def test_every_layout_gives_the_place(tmp_path, name, encoding):
    epoch = book_of(tmp_path, TABLES[name], encoding=encoding).lookup("NA.1E5.00.HHZ", NOW)
    assert (epoch.latitude, epoch.longitude, epoch.elevation_m) == (-31.5, -71.25, 120)


def test_an_elevation_may_have_a_unit_and_thousands_and_small_ones_are_doubted(tmp_path):
    book = book_of(tmp_path, 'station,lat,lon,elev\nA,1.5,2,"2,500 m"')
    assert book.lookup("XX.A..HHZ", NOW).elevation_m == 2500
    with pytest.warns(InputWarning, match="2.500 are read as metres"):
        book_of(tmp_path, "station,lat,lon,elev\nA,1,2,2.500\nB,1,3,0.875")


def test_a_row_may_give_each_components_sensitivity(tmp_path):
    text = (
        "station\tlat\tlng\tunit\tcomponent\tresponse\nCI.A..HN\t1\t2\tm/s**2\tE,N,Z\t1e5,2e5,3e5"
    )
    response = book_of(tmp_path, text).lookup("CI.A..HNN", NOW).response
    assert (response.sensitivity, response.input_units) == (2e5, "m/s**2")


@pytest.mark.parametrize(
    "text",
    [
        "station,phase,time,latitude,longitude\nA,P,2020-01-01T00:00:00,1.5,2.5",
        "id,time,latitude,longitude,depth,mag\na,2020-01-01T00:00:00,1.5,2.5,10,3",
        "name,lat,lon\nLima,-12.0,-77.0",
        "Columns:\nstation, latitude, longitude\nare needed.",
    ],
)
def test_other_tables_with_places_are_not_stations(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
    assert file_kind(path).role != "stations"


def test_a_bad_row_costs_only_itself_but_swapped_columns_cost_all(tmp_path):
    with pytest.warns(InputWarning, match="row 2: latitude 'tbd' is not a number"):
        book = book_of(tmp_path, "station,lat,lon\nA,tbd,2\nB,1,2")
    assert book.channels_at(NOW) == [".B.*.*"]
    with pytest.warns(InputWarning, match="swapped"):
        book = book_of(tmp_path, "station,lat,lon\nA,89,27\nB,91,27\nC,92,28")
    assert book.channels_at(NOW) == []


def test_two_tables_that_disagree_are_a_conflict(tmp_path):
    book = book_of(tmp_path, "station,lat,lon\nA,1,2", "station,lat,lon\nA,1,-2")
    with pytest.raises(MetadataConflict, match="longitude is both 2 and -2 .in 0.txt and 1.txt"):
        book.lookup("XX.A..HHZ", NOW)
