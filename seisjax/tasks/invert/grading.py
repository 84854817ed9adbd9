"""When not to trust a solution. Grades A and B carry no doubt, and C and D always do."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from seisjax.earth import source as sources
from seisjax.earth import source_type
from seisjax.earth.inversion import Fit, Settings
from seisjax.earth.regional import RegionalFit
from seisjax.signal.arrivals import distance_and_azimuth_deg


class Doubt(NamedTuple):
    """A warning, and the best grade that it allows."""

    grade: str
    text: str


class _Limits(NamedTuple):
    """Each is the worst value allowed for grade A, B and C."""

    misfit: tuple[float, float, float]
    stations: tuple[int, int, int]
    gap_deg: tuple[float, float, float]
    spread_deg: tuple[float, float, float]


_REGIONAL = _Limits((0.35, 0.55, 0.7), (6, 4, 3), (150, 220, 290), (15, 25, 45))
# The paper calls a misfit under 0.5 reasonable for windows chosen by eye.
_TELESEISMIC = _Limits((0.5, 0.7, 0.85), (15, 10, 6), (120, 180, 270), (10, 25, 45))
_FAR_CENTROID_DEG, _ONE_SIDED_DEG = 3.0, 180.0
# Near the surface Mrt and Mrp radiate little, and from one side other terms can stand in for them.
_SHALLOW_KM, _SHALLOW_FROM_ONE_SIDE_KM = 5.0, 10.0
_ISOTROPIC_SHARE, _LOST_SHARES = 0.3, (0.05, 0.2, 0.5)
_ISOTROPIC = (source_type.EXPLOSION, source_type.IMPLOSION)


def assess(fit: Fit, settings: Settings, others: Sequence[Doubt]) -> tuple[str, list[str]]:
    """The grade, and the warnings."""
    if isinstance(fit, RegionalFit):
        doubts = [*_measures(fit, _REGIONAL, settings), *_regional(fit, settings)]
    else:
        doubts = [*_measures(fit, _TELESEISMIC, settings), *_teleseismic(fit)]
    doubts += others
    texts = [doubt.text for doubt in doubts if doubt.grade >= "C"]
    texts += [
        f"{name} fits only with {what} reversed" for name, what in fit.reversed_sensors.items()
    ]
    return max(doubt.grade for doubt in doubts), texts


def has_axes(fit: Fit, settings: Settings) -> bool:
    """An explosion has no mechanism whose angle would mean anything."""
    return not (settings.full_tensor and getattr(fit, "source_type", "") in _ISOTROPIC)


def _measures(fit: Fit, limits: _Limits, settings: Settings) -> Iterator[Doubt]:
    def grade(value: float, worst: Sequence[float]) -> str:
        return "ABCD"[np.searchsorted(worst, value)]

    (count, gap_deg), spread_deg = fit.coverage, fit.uncertainty.kagan_deg
    weak = "so the solution is poorly constrained"
    yield Doubt(
        grade(-count, [-each for each in limits.stations]),
        f"only {count} stations were used, {weak}",
    )
    yield Doubt(
        grade(gap_deg, limits.gap_deg), f"the azimuthal gap is {gap_deg:.0f} degrees, {weak}"
    )
    yield Doubt(
        grade(fit.misfit, limits.misfit),
        f"the misfit is {fit.misfit:.2f}: the source explains little of the data",
    )
    if has_axes(fit, settings):
        yield Doubt(
            grade(spread_deg, limits.spread_deg),
            f"resampling the stations turns the mechanism by up to {spread_deg:.0f} degrees",
        )
        return
    shares = np.array([sources.isotropic_share(draw) for draw in fit.uncertainty.draws])
    lost = float(np.mean(shares * np.sign(fit.source.tensor[:3].sum()) < _ISOTROPIC_SHARE))
    yield Doubt(
        grade(lost, _LOST_SHARES),
        f"{100 * lost:.0f} % of resamplings of the stations show little change of volume",
    )


def _teleseismic(fit: Fit) -> Iterator[Doubt]:
    start, end = fit.source.hypocentre, fit.source.centroid
    if not fit.converged:
        yield Doubt("C", "the centroid was still moving when the search ended")
    moved = distance_and_azimuth_deg(start.latitude, start.longitude, end.latitude, end.longitude)[
        0
    ]
    if moved > _FAR_CENTROID_DEG:
        yield Doubt("C", f"the centroid is {moved:.1f} degrees from the hypocentre")


def _regional(fit: RegionalFit, settings: Settings) -> Iterator[Doubt]:
    tensor, depth_km, depths_km = fit.source.tensor, fit.source.centroid.depth_km, fit.scan.depth_km
    is_one_sided = fit.coverage.azimuthal_gap_deg > _ONE_SIDED_DEG
    if fit.source_type == source_type.FORCE:
        yield Doubt("D", "a force on the surface fits better than any tensor, as for a landslide")
    elif not source_type.fits_worse(fit.rivals["force"], min(fit.rivals.values())):
        yield Doubt("C", "a force on the surface, such as a landslide's, fits about as well")
    if fit.source_type in _ISOTROPIC and not settings.full_tensor:
        yield Doubt(
            "C", f"an {fit.source_type} fits better than a double couple, so try --full_tensor"
        )
    elif has_axes(fit, settings):
        if (share := sources.double_couple_share(tensor)) < 0.4:
            yield Doubt(
                "C",
                f"the tensor is only {100 * share:.0f} % double couple, so its planes mean little",
            )
        if fit.rival_margin < 0.04:
            yield Doubt("C", "a quite different mechanism fits about as well")
        if depth_km < (_SHALLOW_FROM_ONE_SIDE_KM if is_one_sided else _SHALLOW_KM):
            records = "records from one side" if is_one_sided else "the records"
            yield Doubt(
                "C", f"at a depth of {depth_km:g} km {records} hardly fix the dip and the moment"
            )
    elif is_one_sided:
        yield Doubt("C", f"from one side only, a shallow fault can pass for an {fit.source_type}")
    if fit.kept_share < 0.55:
        grade = "D" if fit.kept_share < 0.4 else "C"
        yield Doubt(
            grade, f"{100 * (1 - fit.kept_share):.0f} % of the data did not fit and were dropped"
        )
    if fit.pinned_share > 0.3:
        yield Doubt(
            "C",
            f"{100 * fit.pinned_share:.0f} % of the time shifts are at their limits, so check the "
            "hypocentre and the Earth model",
        )
    if not fit.depth_is_fixed and depth_km >= _SHALLOW_KM and depth_km in depths_km[[0, -1]]:
        yield Doubt("C", f"the best depth, {depth_km:g} km, is at the end of those tried")
    if fit.uncertainty.magnitude > 0.08 and has_axes(fit, settings):
        yield Doubt(
            "C", f"Mw varies by {fit.uncertainty.magnitude:.2f} when the stations are resampled"
        )
    if fit.source.magnitude > 7.6:
        yield Doubt("C", "an earthquake this large is no point source from regional distances")
