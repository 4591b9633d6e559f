"""The floor that a small field puts under Construction A, beside the ideal code."""

from pathlib import Path

from matplotlib.figure import Figure

import streamsim
from studies.common import config, nest_markers, save


def field_floor(gallery: Path) -> None:
    summary, figure = (
        streamsim.predict(config("field-floor"), progress=True).summary,
        Figure((6.2, 4.8)),
    )
    summary.to_csv(gallery / "field-floor.csv", index=False)
    is_largest = summary["degree"] == summary["degree"].max()  # all share one ideal code
    once = summary.assign(ideal_failure_rate=summary["ideal_failure_rate"].where(is_largest))
    ax = streamsim.plot_curves(once, ax=figure.add_subplot())
    nest_markers(ax, [4.5, 4.5, 4.5, 7])  # GF(2⁶) lies under GF(2⁴⁹)
    save(figure, gallery / "field-floor")
