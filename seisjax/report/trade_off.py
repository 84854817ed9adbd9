"""The trade-off between good traces lost and bad ones removed."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from seisjax.learn.metrics import TradeOff
from seisjax.report.figures import BAD, GOOD, NEUTRAL, literal, new_figure


def trade_off_figure(curves: Mapping[str, Mapping[str, TradeOff]]) -> Figure:
    """A column for each class. `curves[class]["score"]` is also drawn against its threshold."""
    figure, axes = new_figure(2, len(curves), size=(4.2 * len(curves), 7), squeeze=False)
    for (name, by_rule), (top, bottom) in zip(curves.items(), axes.T, strict=True):
        score = by_rule["score"]
        top.step(score.threshold, 100 * score.bad_removed, color=BAD, label="bad removed")
        top.step(score.threshold, 100 * score.good_lost, "--", color=GOOD, label="good lost")
        top.set(title=literal(name), xlabel="Threshold", ylabel="%")
        for rule, curve in by_rule.items():
            colour = GOOD if rule == "score" else NEUTRAL
            bottom.plot(100 * curve.good_lost, 100 * curve.bad_removed, color=colour, label=rule)
        bottom.set(xlabel="Good lost (%)", ylabel="Bad removed (%)")
        top.legend(frameon=False)
        bottom.legend(frameon=False)
    return figure
