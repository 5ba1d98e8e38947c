"""What all figures share: colours, axes and MNE's ``show`` convention."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

#: Okabe and Ito's palette, distinct under the common colour-vision deficiencies.
COLORS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#F0E442",
)


def plain(text: object) -> str:
    """Escape a user's text, which Matplotlib would otherwise read as a formula."""
    return str(text).replace("$", r"\$")


def make_axes(
    axes: Axes | Sequence[Axes] | None, n_axes: int = 1, **options: Any
) -> tuple[Figure, list[Axes]]:
    """Return the caller's axes, or a column of new ones, with their figure."""
    if axes is None:
        options.setdefault("figsize", (7.5, 1.2 + 2.6 * n_axes))
        _, axes = plt.subplots(n_axes, 1, layout="constrained", **options)
    found = list(np.ravel(np.asarray(axes, dtype=object)))
    if len(found) != n_axes:
        raise ValueError(
            f"This figure needs {n_axes} axes but got {len(found)}. Pass that many, "
            "or axes=None."
        )
    return found[0].figure, found


def finish(figure: Figure, show: bool) -> Figure:
    """Show the figure if asked to and if there is a screen, and return it."""
    if show and plt.get_backend().lower() != "agg":
        plt.show()
    return figure
