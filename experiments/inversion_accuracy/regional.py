"""Regional events, from a hypocentre and a rough magnitude, against their published tensors."""

import dataclasses
import math
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from experiments import harness
from experiments.inversion_accuracy.simulation import regional_event
from seisjax.earth.cache import resolve_model
from seisjax.earth.inversion import Settings
from seisjax.earth.source import Source, kagan_angle
from seisjax.earth.source_formats import source_of
from seisjax.errors import InputError
from seisjax.io.events.data import EventData, open_events
from seisjax.tasks.invert.choices import REGIONAL_LIMIT_KM, Choices
from seisjax.tasks.invert.judging import Selection
from seisjax.tasks.invert.solving import solve

METHODS = {
    "robust": Settings(),
    "plain": Settings(robust=False, drop_misfits=False),
    "full": Settings(full_tensor=True),
}
WRONG_DEG, WRONG_MW, LEAST_MW = 25.0, 0.15, 4.3

Row = dict[str, Any]


def _cases(config: ConfigDict) -> Iterator[tuple[Row, EventData, Source | None]]:
    """The events without their tensors. A published magnitude is made wrong by a set amount."""
    for number, name in enumerate(config.regional_events):
        (folder,) = (harness.data_root() / "events").glob(f"regional_*/{name}")
        (data,) = open_events(folder)
        assert data.event is not None
        reference = source_of(data.event) if data.event.centroids else None
        magnitude = reference.magnitude if reference else math.nan
        rough = round(magnitude + (-1) ** number * config.magnitude_error, 1)
        event = dataclasses.replace(data.event, magnitude=rough, centroids=())
        row = {"event": name, "reference_mw": magnitude}
        yield row, dataclasses.replace(data, event=event), reference


def _measure(data: EventData, reference: Source | None, *arguments: Any) -> Row:
    started = time.process_time()
    try:
        solution = solve(data, *arguments)
    except InputError as error:
        return {"grade": "refused", "warnings": str(error)}
    summary, source = solution.summary(), solution.source
    row: Row = {"cpu_s": time.process_time() - started}
    if reference:
        row["kagan_deg"] = kagan_angle(source.tensor, reference.tensor)
        row["mw_error"] = source.magnitude - reference.magnitude
        row["depth_error_km"] = source.centroid.depth_km - reference.centroid.depth_km
    row["band_s"] = "{1:.0f}-{0:.0f}".format(*np.reciprocal(solution.band_hz))
    kept = "mw depth_km misfit stations gap_deg kagan_90_deg isotropic source_type grade warnings"
    return row | {name: summary[name] for name in kept.split()}


def _analysts_choice(name: str) -> frozenset[str]:
    labels = pd.read_csv(harness.data_root() / "events/regional_labelled/labels.csv")
    kept = (labels.event == name) & (labels.wave_class == "surface") & (labels.label == "accepted")
    return frozenset(labels.trace_id[kept])


def evaluate(config: ConfigDict) -> pd.DataFrame:
    """A row for each event, selection and method.

    The selections are compared by the full tensor where the source is a change of volume, and by
    plain least squares only where a tensor is published.
    """
    rows = []
    truth = pd.read_csv(harness.data_root() / "events/regional_explosions/truth.csv")
    volume_changes = set(truth.event)
    for row, data, reference in _cases(config):
        selections = {model: (Selection(model), Choices()) for model in config.regional_models}
        if config.analysts and (listed := _analysts_choice(row["event"])):
            everywhere = Choices(min_distance_km=0.0, max_distance_km=REGIONAL_LIMIT_KM)
            selections["analyst"] = Selection("none", trace_ids=listed), everywhere
        for label, (selection, choices) in selections.items():
            for method in config.regional_methods:
                is_first = label == config.regional_models[0]
                is_volume = row["event"] in volume_changes
                is_wanted = {
                    "robust": is_first or not is_volume,
                    "full": is_first or is_volume,
                    "plain": reference is not None,
                }
                if is_wanted[method]:
                    found = _measure(data, reference, selection, METHODS[method], choices)
                    rows.append(row | {"selection": label, "method": method} | found)
    return _with_verdicts(rows)


def thinned(config: ConfigDict) -> pd.DataFrame:
    """Whether the grade knows a wrong answer: a few stations at random, and the default crust."""
    rows, choices = [], Choices(earth_model=resolve_model("continental"))
    for row, data, reference in _cases(config):
        if reference is None or reference.magnitude < LEAST_MW:
            continue
        rng, ids = np.random.default_rng(config.regional_seed), data.records.trace_ids
        stations = sorted({each.rsplit(".", 2)[0] for each in ids})
        for count in (count for count in config.station_counts if count < len(stations)):
            chosen = tuple(f"{name}." for name in rng.choice(stations, count, replace=False))
            records = data.records.read([each for each in ids if each.startswith(chosen)])
            traces = [trace for fragments in records.values() for trace in fragments]
            few = dataclasses.replace(data, records=type(data.records)(traces=traces))
            found = _measure(few, reference, Selection(config.regional_models[0]), None, choices)
            rows.append(row | {"offered": count} | found)
    return _with_verdicts(rows)


def simulated(config: ConfigDict) -> pd.DataFrame:
    """The same question where the truth is known, and no rule was fixed on these events."""
    rows = []
    for seed in range(config.regional_seed, config.regional_seed + config.simulated_count):
        data, truth = regional_event(seed)
        row = {"event": f"simulated_{seed}", "reference_mw": truth.magnitude}
        rows.append(row | _measure(data, truth, Selection(config.regional_models[0])))
    return _with_verdicts(rows)


def _with_verdicts(rows: list[Row]) -> pd.DataFrame:
    table = pd.DataFrame(rows).round(3)
    errors = table.reindex(columns=["kagan_deg", "mw_error"]).abs()
    return table.assign(wrong=(errors > (WRONG_DEG, WRONG_MW)).any(axis=1))


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """By selection and method from Mw 4.3 up, or by grade where the table has only one of those."""
    by = ["grade"]
    if "method" in table:
        table, by = table[table.reference_mw >= LEAST_MW], ["method", "selection"]
    table = table.reindex(columns=[*{*by, "grade"}, "kagan_deg", "wrong"])
    groups = table.assign(silent=table.wrong & (table.grade <= "B")).groupby(by)
    return groups.agg(
        events=("wrong", "size"),
        median_kagan_deg=("kagan_deg", "median"),
        largest_kagan_deg=("kagan_deg", "max"),
        wrong=("wrong", "sum"),
        wrong_without_warning=("silent", "sum"),
    ).round(1)
