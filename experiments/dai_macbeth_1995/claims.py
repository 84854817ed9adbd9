"""The paper's figures beside ours."""

from collections.abc import Iterable, Iterator, Sequence

from experiments.dai_macbeth_1995.scores import DETECTED, Outcome
from experiments.dai_macbeth_1995.trial import (
    CLEAR_SNR,
    GROWTH,
    NARROW,
    NETWORK,
    NINE,
    SEVEN,
    STA_LTA,
    WIDE,
    Scores,
    Trial,
)
from experiments.harness import Claim, spread

# P / S detected, then P / S within one sample, in per cent.
_HIGH_QUALITY = {
    (SEVEN, 0.6): ("95.2 / 87.6", "75.2 / 50.0"),
    (SEVEN, 0.5): ("97.6 / 95.2", "77.1 / 53.8"),
    (NINE, 0.6): ("96.1 / 98.6", "81.9 / 77.1"),
    (NINE, 0.5): ("96.7 / 99.0", "82.3 / 77.6"),
    (NARROW, 0.6): ("96.2 / 93.3", "57.6 / 55.2"),
    (WIDE, 0.6): ("not given", "67.8 / 63.8"),
}
_STATIONS = {"DP": ("96.7 / 93.0", "81.9 / 68.4"), "AY": ("90.9 / 87.5", "68.6 / 64.7")}
_ITERATIONS = {SEVEN: 498, NINE: 712, NARROW: 2018, WIDE: 362}


def claims(trials: Sequence[Trial]) -> Iterator[Claim]:
    complete = [trial.complete for trial in trials]
    gap = "The paper first removed noisy and unusable records by eye. Here all are scored."
    yield from _detections("", complete, "93.9 / 90.3", gap)
    yield from _false_onsets("", complete)
    if elsewhere := [trial.elsewhere for trial in trials if trial.elsewhere]:
        gap = "Records that played no part in finding the variants."
        yield from _detections(", other networks", elsewhere, "not given", gap)
        yield from _false_onsets(", other networks", elsewhere)

    ours = [scores.outcomes[NETWORK] for scores in complete]
    quantity = "Records with a false alarm before the event (%)"
    gap = "Our records hold up to 20 s before the event, and no noisy one was removed."
    yield Claim(quantity, "17.2", spread(each.false_alarm_share for each in ours), gap)
    alarms = spread(scores.outcomes[GROWTH].false_alarm_share for scores in complete)
    yield Claim(quantity, "", alarms, variant=GROWTH)
    quantity = "P / S within 10 ms (%)"
    gap = "Not closed. The paper's references are its authors' own picks at two stations."
    yield Claim(quantity, "75.4 / 66.7", _shares(ours, 1), gap)
    baseline = _shares((scores.outcomes[STA_LTA] for scores in complete), 1)
    yield Claim(quantity, "", baseline, variant=STA_LTA)

    quantity = "P / S detected, high-quality records (%)"
    gaps = {
        NINE: "Not closed for S, which here needs a signal-to-noise ratio of only 2.",
        SEVEN: "Two more pairs change little here. The paper's were chosen to mend misses.",
    }
    for name in (NINE, SEVEN, NARROW, WIDE):
        found = _shares((trial.on_clear[name, 0.6] for trial in trials), DETECTED)
        paper, variant = _HIGH_QUALITY[name, 0.6][0], "" if name == NINE else name
        yield Claim(quantity, paper, found, gaps.get(name, ""), variant)
    iterations = spread(int(trial.networks[NINE].iterations) for trial in trials)
    gap = "The paper gives no learning rate or momentum."
    yield Claim("Iterations to train on nine pairs", str(_ITERATIONS[NINE]), iterations, gap)


def details(trials: Sequence[Trial]) -> list[dict[str, str]]:
    def row(test: str, paper: tuple[str, str], ours: list[Outcome], name: str) -> dict[str, str]:
        return {
            "test": test,
            "P / S detected, paper": paper[0],
            "P / S detected": _shares(ours, DETECTED),
            "P / S within 10 ms, paper": paper[1],
            "P / S within 10 ms": _shares(ours, 1),
            "iterations, paper": str(_ITERATIONS[name]),
            "iterations": spread(int(trial.networks[name].iterations) for trial in trials),
            "converged": f"{sum(t.networks[name].converged for t in trials)} of {len(trials)}",
        }

    rows = [
        row(f"{key[0]}, threshold {key[1]}", paper, [t.on_clear[key] for t in trials], key[0])
        for key, paper in _HIGH_QUALITY.items()
    ]
    for (station, paper), group in zip(_STATIONS.items(), trials[0].by_group, strict=False):
        rows.append(
            row(f"{group}, for {station}", paper, [t.by_group[group] for t in trials], NINE)
        )
    return rows


def _shares(outcomes: Iterable[Outcome], samples: int) -> str:
    listed = list(outcomes)
    return " / ".join(spread(each.share(phase, samples) for each in listed) for phase in (0, 1))


def _detections(where: str, runs: Sequence[Scores], paper: str, gap: str) -> Iterator[Claim]:
    quantity = f"P / S detected within 0.1 s{where} (%)"
    yield Claim(quantity, paper, _shares((run.outcomes[NETWORK] for run in runs), DETECTED), gap)
    clear = _shares((run.clear for run in runs), DETECTED)
    variant = f"arrivals with signal to noise over {CLEAR_SNR}"
    yield Claim(quantity, "" if where else "appears to pick all", clear, variant=variant)
    for name in (GROWTH, STA_LTA):
        yield Claim(quantity, "", _shares((r.outcomes[name] for r in runs), DETECTED), variant=name)


def _false_onsets(where: str, runs: Sequence[Scores]) -> Iterator[Claim]:
    quantity = f"False onsets an hour on noise{where}"
    yield Claim(quantity, "not given", spread(run.per_hour[NETWORK] for run in runs))
    for name in (GROWTH, STA_LTA):
        yield Claim(quantity, "", spread(run.per_hour[name] for run in runs), variant=name)
