"""What a model of each job says of one small input, through the public functions alone."""

import numpy as np
import obspy

import seisjax


def _local_earthquake():
    """Simulated: 80 s at 100 Hz, with P at 20 s and S at 24 s, and a spike on one channel."""
    random, time = np.random.RandomState(0), np.arange(8000) / 100
    motion = random.normal(size=(3, len(time)))
    for onset, sizes in ((20, [[30], [10], [10]]), (24, [[35], [100], [100]])):
        waves = [np.convolve(row, np.hanning(7), "same") for row in random.normal(size=(3, 8000))]
        motion += np.multiply(sizes, waves) * (time >= onset) / (1 + abs(time - onset) / 4) ** 3
    motion[2, 6000] = 900
    header = {"network": "XX", "station": "A", "sampling_rate": 100.0}
    return obspy.Stream(
        obspy.Trace((50 * row).astype(np.int32), header | {"channel": f"HH{name}"})
        for name, row in zip("ZNE", motion, strict=True)
    )


def scores_of(job, model):
    if job == "select":
        return seisjax.select(*seisjax.example(), model=model).score.tolist()
    if job == "encode":
        window = np.sin(np.arange(512) / 3) * np.hanning(512) ** 8
        encoded = seisjax.load_encoder(model).encode(window)
        return [*encoded.encoding[0].tolist(), float(encoded.error[0])]
    table = getattr(seisjax, job)(_local_earthquake(), model=model)
    if job == "pick":
        return [*(time.value / 1e9 for time in table.time), *table.probability]
    columns = table.sort_values("trace_id").filter(regex="^(score|p_.*)$")
    return columns.to_numpy(float).ravel().tolist()
