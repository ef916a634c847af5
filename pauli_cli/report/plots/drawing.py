"""Drawing a `Sweep` or `Traces` with Matplotlib."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, fontManager, get_font
from matplotlib.ticker import NullFormatter

from pauli_cli.report.plots.sweep import Panel, Sweep
from pauli_cli.report.plots.traces import Traces
from pauli_cli.runtime.errors import log, printable, quoted

_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")  # Okabe and Ito
_MARKERS = "osD^vP*"
_MOST_COLUMNS = 3
_STYLE: Any = {
    "text.parse_math": False,  # labels come from files, and a $ in one is a dollar sign
    "font.size": 9,
    "legend.fontsize": 8,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
}


def draw(sweep: Sweep, file: IO[bytes], to: str) -> None:
    """Draw the sweep's panels in a grid with one legend, and write the picture in format `to`."""
    labels = dict.fromkeys(label for panel in sweep.panels for label in panel.curves)
    styles = _styles(list(labels))
    columns = min(len(sweep.panels), _MOST_COLUMNS)
    rows = math.ceil(len(sweep.panels) / columns)
    legend_columns = min(columns, 2)
    size = (max(4.6, 3.5 * columns), 3.0 * rows + 0.2 * (len(labels) + 1) / legend_columns)
    with matplotlib.rc_context(_STYLE), _fonts_for(sweep.words()):
        figure = Figure(size, layout="constrained")
        grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
        handles: dict[str, Any] = {}
        for number, axes in enumerate(grid.flat):
            if number >= len(sweep.panels):
                axes.remove()
                continue
            panel = sweep.panels[number]
            handles |= _draw_panel(axes, panel, styles)
            axes.set_xlabel(
                "Coupling λ" if sweep.x == "coupling" else printable(sweep.x.replace("_", " "))
            )
            if panel.title:
                axes.set_title(
                    f"({chr(ord('a') + number % 26)}) {printable(panel.title)}", loc="left", size=9
                )
        for axes in grid[:, 0]:
            energy = "Energy E·L" if sweep.is_bosons else "Energy"
            axes.set_ylabel({"energy": energy, "gap": "Gap"}.get(sweep.y, printable(sweep.y)))
        figure.legend(
            handles.values(),
            list(map(printable, handles)),
            loc="outside lower center",
            ncols=legend_columns,
            frameon=False,
        )
        figure.savefig(file, format=to, dpi=200)


def draw_traces(traces: Traces, file: IO[bytes], to: str) -> None:
    """Draw the traces on logarithmic y axes, and write the picture in the format `to`."""
    with matplotlib.rc_context(_STYLE), _fonts_for(" ".join(name for name, _ in traces.curves)):
        figure = Figure((4.2 * len(traces.y_labels) + 0.4, 3.3), layout="constrained")
        for k, axes in enumerate(figure.subplots(1, len(traces.y_labels), squeeze=False)[0]):
            for (name, (x, *columns)), colour in zip(traces.curves, cycle(_COLOURS)):
                y = np.where(columns[k] > 0, columns[k], np.nan)
                marker = "." if len(x) < 100 else None
                axes.plot(x, y, color=colour, marker=marker, label=f" {printable(name)}")
            axes.set(xlabel=traces.x_label, ylabel=traces.y_labels[k], xscale=traces.x_scale)
            if any((columns[1 + k] > 0).any() for _, columns in traces.curves):
                axes.set_yscale("log")
            for axis in axes.xaxis, axes.yaxis:  # the usual labels of a log axis are formulas
                axis.set_major_formatter(_short_number)
                axis.set_minor_formatter(NullFormatter())
            axes.grid(color="0.92")
        axes.legend(frameon=False)
        figure.savefig(file, format=to, dpi=200)


def _short_number(value: float, position: int) -> str:
    """Format a tick's label as plain text, such as 1e-5."""
    mantissa, _, exponent = f"{value:.4g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _styles(labels: list[str]) -> dict[str, dict[str, Any]]:
    """Return each curve's colour and marker. The exact ground state gets none, and is black."""
    styles: dict[str, dict[str, Any]] = {}
    for k, label in enumerate(label for label in labels if label != "Exact diagonalization"):
        styles[label] = {
            "color": _COLOURS[k % len(_COLOURS)],
            "marker": _MARKERS[k % len(_MARKERS)],
            "linestyle": "-" if label.startswith("Exact") else "none",
            "markersize": 7 if k == 0 else 3.5,
            "markerfacecolor": "none" if k == 0 else None,
        }
    return styles


def _draw_panel(axes: Any, panel: Panel, styles: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """Draw one panel's curves, and return their handles for the legend, by label."""
    handles = {}
    numeric = all(not isinstance(p.x, str) for points in panel.curves.values() for p in points)
    for label, points in panel.curves.items():
        x = [point.x if numeric else str(point.x) for point in points]
        errors = [point.row.std_error for point in points]
        exact = {"color": "black", "marker": "_" if len(x) == 1 or not numeric else None}
        handles[label] = axes.errorbar(
            x,
            [point.row.energy for point in points],
            errors if any(errors) else None,
            **({"linewidth": 1, "capsize": 2} | styles.get(label, exact)),
        )
    if panel.slope is not None:
        couplings = [0.0, *(float(point.x) for points in panel.curves.values() for point in points)]
        ends = [min(couplings), max(couplings)]
        (handles["First order, βλ"],) = axes.plot(
            ends, [panel.slope * end for end in ends], ":", color="0.35", linewidth=1.2
        )
        note = f"β = {panel.slope:.6f}"
        axes.text(0.05, 0.9, note, transform=axes.transAxes)
    return handles


@contextmanager
def _fonts_for(text: str) -> Iterator[None]:
    """Add installed fonts for the letters of the text that the default font lacks."""
    families = list(matplotlib.rcParams["font.family"])
    missing = _lacking(findfont(FontProperties()), set(filter(str.isprintable, text)))
    for font in fontManager.ttflist:
        if missing and not font.name.startswith("Last Resort"):  # which draws only boxes
            with suppress(OSError, RuntimeError):
                still_missing = _lacking(font.fname, missing)
                if still_missing != missing:
                    families.append(font.name)
                    missing = still_missing
    if missing:
        log.warning(
            f"no font here has the letters {quoted(''.join(sorted(missing)))}, so they are drawn "
            "as boxes; install one that does, such as Noto Sans, and clear Matplotlib's cache"
        )
    with matplotlib.rc_context({"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _lacking(path: str, letters: set[str]) -> set[str]:
    """Return those of the letters that the font in this file does not have."""
    font = get_font(path)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
