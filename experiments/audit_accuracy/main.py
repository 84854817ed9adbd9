"""What `seisjax audit` finds in real records, as they are and with faults put in.

python -m experiments.audit_accuracy --config=configs/audit_accuracy.py --workdir=DIR
"""

import collections
import itertools
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

import seisjax
from experiments.audit_accuracy.faults import alter_folder, fault_named
from experiments.audit_accuracy.measured import (
    archive,
    folders_of,
    gathered,
    judged,
    measured,
    mixed,
)
from experiments.benchmark.measure import time_process
from seisjax.engine.parallel import Columns
from seisjax.errors import UsageError
from seisjax.io.tables import write_table
from seisjax.tasks.audit.common import remove_common
from seisjax.tasks.audit.periods import take

Rows = Iterator[dict[str, Any]]

_VALUES = ["azimuth_error_deg", "azimuth_std_deg", "gain_z", "gain_n", "gain_e", "clock_error_s"]


def station(config: ConfigDict, workdir: Path) -> Rows:
    """One station's archive: each fault throughout, in short stretches, and as a change."""
    events = gathered(config.station, config.model)
    for method in config.methods:
        sound = archive(events, method, "none")
        for fault in ("none", *config.station_faults):
            finding = fault_named(fault).finding
            if method == "polarisation" and finding in ("gain", "clock"):
                continue
            rows = archive(events, method, fault)
            table = judged(rows)
            row = {"method": method, "fault": fault, "findings": " | ".join(table["findings"])}
            row |= {"used": table["events"].sum(), **table[_VALUES].iloc[0]}
            for count in config.short_archive_events:
                starts = range(0, len(events) - count + 1, count)
                found = (judged(take(rows, slice(at, at + count)))["findings"] for at in starts)
                right = sum(list(each) == [finding] for each in found)
                row[f"right_with_{count}"] = f"{right} of {len(starts)}"
            if finding:
                misses = list(_dating_errors(sound, rows, finding, config.change_at))
                row["dating_errors"] = " ".join(f"{each:g}" for each in misses)
            yield row


def _dating_errors(
    sound: Columns, faulty: Columns, finding: str, shares: tuple[float, ...]
) -> Iterator[float]:
    """In usable events; NaN unless there are just the two right periods."""
    order = np.arange(len(sound["event"]))
    for share, starts in itertools.product(shares, (True, False)):
        is_late = order >= round(share * len(order))
        rows = mixed(sound, faulty, is_late == starts)
        table = judged(rows)
        is_right = list(table["findings"]) == (["", finding] if starts else [finding, ""])
        yield table["events"][0] - (rows["method"][~is_late] != "").sum() if is_right else np.nan


def single_events(config: ConfigDict, workdir: Path) -> Rows:
    """Each event alone. A fault counts on each measured sensor that has the channels for it."""
    flagged, totals = [], {method: collections.Counter[str]() for method in config.methods}

    def summary(events: str, method: str, counts: collections.Counter[str]) -> dict[str, Any]:
        row = {name: counts[name] for name in ("sensors", "measured", "with_findings")}
        found = {f: f"{counts[f]} of {counts[f'{f} of']}" for f in config.event_faults}
        return {"events": events, "method": method, **row, **found}

    for pattern in (*config.event_sets, config.regional_events):
        events, is_regional = gathered(pattern, config.model), pattern == config.regional_events
        for method in ("polarisation",) if is_regional else config.methods:
            counts = collections.Counter[str]()
            for event in events:
                sound = measured(event, method, "none")
                table = _judged_together(sound, sound, np.ones(len(sound["event"]), bool))
                flagged.append(table[table["findings"] != ""].assign(event=sound["event"][0]))
                flagged[-1]["method"] = method
                counts.update(sensors=len(sound["event"]), measured=len(table))
                counts.update(with_findings=len(flagged[-1]))
                for fault in config.event_faults:
                    faulty = measured(event, method, fault)
                    axes = [0] if fault == "reverse:Z" else [1, 2]
                    is_apt = (sound["channels"][:, axes] != "").all(axis=1)
                    for turn in range(config.one_in):
                        is_faulty = is_apt & (np.arange(len(is_apt)) % config.one_in == turn)
                        found = _judged_together(sound, faulty, is_faulty)["findings"]
                        right = sum(fault_named(fault).finding in each for each in found)
                        counts.update({fault: right, f"{fault} of": len(found)})
            yield summary(pattern, method, counts)
            if not is_regional:
                totals[method] += counts
    yield from (summary("all but regional", method, counts) for method, counts in totals.items())
    write_table(workdir / "untouched_with_findings.csv", pd.concat(flagged))


def _judged_together(sound: Columns, faulty: Columns, is_faulty: np.ndarray) -> pd.DataFrame:
    rows = mixed(sound, faulty, is_faulty)
    remove_common(rows)
    return judged(take(rows, is_faulty & (sound["method"] != "")))


def sea_floor(config: ConfigDict, workdir: Path) -> Rows:
    """A station with no response: all its events, and their halves."""
    rows = archive(gathered(config.sea_floor, config.model), "synthetics", "none")
    used = np.flatnonzero(rows["method"] != "")
    first, second = np.array_split(used, 2)
    sets = {"all": used, "first": first, "second": second, "odd": used[::2], "even": used[1::2]}
    for name, which in sets.items():
        for row in judged(take(rows, which))[["events", *_VALUES[:2], "findings"]].to_dict(
            "records"
        ):
            yield {"half": name, **row}


def files(config: ConfigDict, workdir: Path) -> Rows:
    """The whole job on altered files, and again with the `corrected.xml` that it wrote."""
    folders = folders_of(config.station)[: config.file_events]
    half = len(folders) // 2
    for where in ("waveform", "metadata"):
        for fault in config[f"{where}_faults"]:
            with tempfile.TemporaryDirectory() as root:
                for folder in folders[:half]:
                    shutil.copytree(folder, Path(root, folder.name))
                for folder in folders[half:]:
                    target = Path(root, folder.name)
                    alter_folder(
                        folder, target, fault_named(fault), in_metadata=where == "metadata"
                    )
                out = workdir / "files" / f"{where}_{fault.replace(':', '_')}"
                options = {"model": config.model, "workers": 1}
                table = seisjax.audit(root, out=out, overwrite=True, **options)
                row = {"where": where, "fault": fault, "findings": " | ".join(table["findings"])}
                used = pd.read_csv(out / "measurements.csv")["used"]
                row["dating_error"] = table["events"][0] - used[:half].sum()
                row |= table[_VALUES].iloc[-1]
                if fault_named(fault).finding not in ("gain", "clock"):
                    again = seisjax.audit(root, out / "corrected.xml", **options)
                    row["findings_once_corrected"] = " | ".join(again["findings"]) or "none"
                yield row


def cost(config: ConfigDict, workdir: Path) -> Rows:
    """The command on a tenth of the events and on all. A first run fills the caches."""
    folders, costs = folders_of(config.cost_events), []
    for chosen in (folders[::10], folders[::10], folders):
        flags = [f"--out={workdir / 'cost'}", f"--model={config.model}", "--overwrite"]
        command = [sys.executable, "-m", "seisjax", "audit", *map(str, chosen), "--workers=1"]
        costs.append((len(chosen), time_process([*command, *flags])))
    _, (few, short), (many, long) = costs
    yield {"events": few, "cpu_s": short.cpu_s, "peak_gb": short.peak_gb}
    each_s = (long.cpu_s - short.cpu_s) / (many - few)
    yield {"events": many, "cpu_s": long.cpu_s, "peak_gb": long.peak_gb, "cpu_s_an_event": each_s}


PARTS = {
    "station": station,
    "events": single_events,
    "sea_floor": sea_floor,
    "files": files,
    "cost": cost,
}


def run(config: ConfigDict, workdir: Path) -> dict[str, pd.DataFrame]:
    """Writes and prints a table for each of `config.parts`."""
    if unknown := set(config.parts) - PARTS.keys():
        raise UsageError(f"expected parts among {', '.join(PARTS)}; got {', '.join(unknown)}")
    tables = {}
    for name in config.parts:
        tables[name] = pd.DataFrame(PARTS[name](config, workdir)).round(3)
        write_table(workdir / f"{name}.csv", tables[name])
        print(tables[name].to_string(index=False, na_rep=""), flush=True)
    return tables
