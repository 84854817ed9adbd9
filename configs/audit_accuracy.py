"""`seisjax audit` on real records, as they are and with faults put in.

python -m experiments.audit_accuracy --config=configs/audit_accuracy.py --workdir=DIR
"""

from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    config = ConfigDict()
    config.parts = ("station", "events", "sea_floor", "files", "cost")
    config.model = "default"
    # The baseline is the same job without the tensors, which leaves it P and Rayleigh polarisation.
    config.methods = ("synthetics", "polarisation")

    # The errors and limits were set on 2008 and 2009, and the rules for weak fits on these too.
    config.station = "events/station_gimel/201*"
    config.station_faults = (
        *("turn:10", "turn:-10", "turn:30", "turn:-120", "reverse:Z", "reverse:E", "swap"),
        *("gain:Z:2", "gain:N:0.5", "gain:ZNE:2", "clock:20", "clock:-20"),
    )
    # Where a change is put, as shares of the events. Each is tried as a start and as an end.
    config.change_at = (0.4, 0.5, 0.6)
    config.short_archive_events = (5, 10, 25)

    # The errors and limits were set on all but the first three of these.
    config.event_sets = (
        "global/*_loyalty_islands",
        "global/*_bougainville",
        "global/201[0138]*",
        "global/*_illapel",
        "global/*_sumatra",
    )
    # Too near for the synthetics.
    config.regional_events = "events/regional_*/[12]*"
    config.event_faults = ("reverse:Z", "reverse:E", "swap", "turn:30", "turn:-60", "turn:150")
    # One sensor in this many is faulty at a time.
    config.one_in = 5

    config.sea_floor = "events/station_aseaf/2*"

    # Each is put half-way into copies of the station's first events, in waveforms or metadata.
    config.file_events = 40
    config.waveform_faults = ("turn:15", "clock:20", "gain:Z:2")
    config.metadata_faults = ("swap", "reverse:Z")

    config.cost_events = "events/station_gimel/2*"
    return config
