"""Draws the results of experiments with Matplotlib, as PNG and as PDF.

A *sweep* runs several methods on simulated markets, with different numbers of samples from different distributions.
Its *summary* is a table with a row for each such combination, which has the mean of each *measure*, such as the
welfare, and its standard error. The figures plot each measure against the number of samples, as the paper does.
`rounds_figure` is for the other kind of experiment, in which players answer rounds of questions.
"""

import io
import math
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import matplotlib as mpl
import polars as pl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, StrMethodFormatter

from pacmarket.io.tables.cell_names import natural_order
from pacmarket.util.errors import warn
from pacmarket.util.names import quoted
from pacmarket.util.progress import with_progress

# The columns of the summary that are plotted, and the label of each one's axis.
_MEASURE_LABELS = {
    "welfare": "Total welfare",
    "loss": "Loss on fresh samples",
    "burnt_goods": "Burnt goods",
    "regret": "Regret",
}
# Okabe and Ito's colours, with a marker each so that the lines also differ in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX"
# These always come first, whether they were run or not, so that each has the same colour in every figure.
_BUILT_IN_METHODS = ("certified", "direct", "indirect")
# What the equilibrium that serves as a baseline is called, for the classes of valuations that have a special one.
_EQUILIBRIUM_LABELS = {"additive": "divisible equilibrium", "single-minded": "best equilibrium"}
# Matplotlib comes with this font.
_MAIN_FONT = "DejaVu Sans"
_REGULAR_WEIGHT = 400
# This leaves room for a suffix within the usual limit of 255 bytes for a file's name.
_MAX_STEM_LENGTH = 150
_STYLE: Any = {
    "text.parse_math": False,  # a name with a dollar sign is no formula
    "pdf.fonttype": 42,  # TrueType, which journals ask for
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


def sweep_figures(summary: pl.DataFrame) -> Iterator[tuple[str, bytes]]:
    """Yield the file name and the content of each figure of a sweep.

    Each combination of a market, a class of valuations and a threshold gets a figure for each measure. If it has
    several distributions, it also gets one that compares those.
    """
    settings = summary.partition_by("market", "valuation", "threshold", as_dict=True, maintain_order=True)
    other_methods = sorted(set(summary["method"]) - set(_BUILT_IN_METHODS))
    methods = [*_BUILT_IN_METHODS, *other_methods]
    used_stems: set[str] = set()
    for (market, valuation, threshold), rows in with_progress("Drawing figures", list(settings.items())):
        title = f"{market} market, {valuation} values"
        setting_name = f"{market}-{valuation}"
        if threshold:
            title += f", threshold {threshold}"
            setting_name += f"-{threshold}"
        stem = _claim_file_stem(setting_name, used_stems)
        measures = [measure for measure in _MEASURE_LABELS if rows[measure].is_not_null().any()]
        # The style is global, so nothing is yielded while it is set.
        with styled([title, *methods]):
            figures = {measure: _compare_methods(rows, measure, methods) for measure in measures}
            if rows["distribution"].n_unique() > 1:
                figures["distributions"] = _compare_distributions(rows, measures, methods)
            files = [
                (f"{stem}-{name}.{suffix}", content)
                for name, figure in figures.items()
                for suffix, content in finish(figure, title).items()
            ]
        yield from files


def rounds_figure(results: Mapping[str, pl.DataFrame], title: str) -> dict[str, bytes]:
    """Plot the welfare and the regret against the number of questions asked, and return the files by suffix.

    Args:
        results: For the label of each line, a table with a row for each round of each run.
        title: The figure's title.
    """
    with styled([title, *results]):
        figure = Figure((6.4, 3.2), layout="constrained")
        for position, measure in enumerate(("welfare", "regret"), 1):
            axes = figure.add_subplot(
                1, 2, position, xlabel="Questions per player", ylabel=_MEASURE_LABELS[measure]
            )
            for style, (label, rounds) in enumerate(results.items()):
                means = rounds.group_by("round").agg(pl.col("questions", measure).mean()).sort("round")
                axes.plot(means["questions"], means[measure], markersize=4, **_line_options(label, style))
        return finish(figure, title)


@contextmanager
def styled(texts: Iterable[str] = ()) -> Iterator[None]:
    """Set the figures' style within a `with` block, with fonts that can show these texts if any are installed."""
    families, missing_characters = _choose_fonts(texts)
    if missing_characters:
        warn(
            f"No installed font has {quoted(missing_characters)}, so the figures show boxes there. "
            "Install one, such as Noto Sans CJK, and delete Matplotlib's font cache; or choose other names."
        )
    with mpl.rc_context(_STYLE | {"font.family": families}), warnings.catch_warnings():
        # Matplotlib would repeat the warning above for every character.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def _choose_fonts(texts: Iterable[str]) -> tuple[list[str], str]:
    """Return the font families that these texts need, the main one first, and the characters that no font has."""
    families = [_MAIN_FONT]
    missing = {ord(character) for text in texts for character in text if not character.isascii()}
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda font: (font.name != _MAIN_FONT, font.name, font.fname)
    )
    for font in fonts:
        is_regular = font.style == "normal" and font.weight == _REGULAR_WEIGHT
        # The font Last Resort claims every character, but draws a box for each.
        is_last_resort = "last" in font.name.lower()
        if not missing or not is_regular or is_last_resort:
            continue
        # A font whose file cannot be read is passed over.
        with suppress(OSError, RuntimeError):
            covered = missing & font_manager.get_font(font.fname).get_charmap().keys()
            if covered:
                families.append(font.name)
                missing -= covered
    return families, "".join(map(chr, sorted(missing)))


def _claim_file_stem(name: str, used_stems: set[str]) -> str:
    """Return a safe start of a file name that differs from the `used_stems` by more than case, and add it to them."""
    stem = re.sub(r"[^\w.-]+", "_", name)
    stem = stem[-_MAX_STEM_LENGTH:].lstrip(".-")
    while stem.lower() in used_stems:
        stem += "_"
    used_stems.add(stem.lower())
    return stem


def _sorted_distributions(rows: pl.DataFrame) -> list[str]:
    """Return the names of the distributions in these rows, with their numbers in order and the product ones last."""
    return sorted(
        set(rows["distribution"]), key=lambda name: (name.startswith("product"), natural_order(name))
    )


def _compare_methods(rows: pl.DataFrame, measure: str, methods: Sequence[str]) -> Figure:
    """Return a figure of one measure, with a panel for each distribution and a line for each method."""
    distributions = _sorted_distributions(rows)
    n_panels = len(distributions)
    # Four panels look better as a square.
    n_columns = 2 if n_panels == 4 else min(n_panels, 3)
    n_rows = math.ceil(n_panels / n_columns)
    size_in_inches = (max(2.5 * n_columns, 4.6), 2.0 * n_rows + 0.9)
    figure = Figure(size_in_inches, layout="constrained")
    for index, distribution in enumerate(distributions):
        # The panels share their vertical scale, but for the loss, which differs too much between distributions.
        shared_axes = figure.axes[0] if index and measure != "loss" else None
        axes = figure.add_subplot(n_rows, n_columns, index + 1, sharey=shared_axes)
        panel_rows = rows.filter(pl.col("distribution") == distribution)
        for style, method in enumerate(methods):
            line(axes, panel_rows.filter(pl.col("method") == method), measure, method, style)
        _finish_panel(
            axes,
            panel_rows,
            measure,
            title=distribution.replace(":", " "),
            label_x=index + n_columns >= n_panels,
            label_y=index % n_columns == 0,
        )
    return figure


def _compare_distributions(rows: pl.DataFrame, measures: Sequence[str], methods: Sequence[str]) -> Figure:
    """Return a figure with a row for each method, a column for each measure, and a line for each distribution."""
    rows_by_method = {method: rows.filter(pl.col("method") == method) for method in methods}
    # Methods that have no loss to show are left out, unless none has.
    shown = [method for method in methods if rows_by_method[method]["loss"].is_not_null().any()]
    if not shown:
        shown = [method for method in methods if len(rows_by_method[method])]
    size_in_inches = (max(2.6 * len(measures), 5.2), 2.1 * len(shown) + 1.1)
    figure = Figure(size_in_inches, layout="constrained")
    for row, method in enumerate(shown):
        method_rows = rows_by_method[method]
        for column, measure in enumerate(measures):
            axes = figure.add_subplot(len(shown), len(measures), row * len(measures) + column + 1)
            for style, distribution in enumerate(_sorted_distributions(rows)):
                line_rows = method_rows.filter(pl.col("distribution") == distribution)
                line(axes, line_rows, measure, distribution.replace(":", " "), style)
            _finish_panel(
                axes, method_rows, measure, title=method, label_x=row == len(shown) - 1, label_y=True
            )
    return figure


def _line_options(label: str, style: int) -> dict[str, Any]:
    """Return Matplotlib's keywords for a line's label, and for the colour and the marker with the number `style`."""
    return {
        # The space keeps a label in the legend even if it starts with an underscore.
        "label": f" {label}",
        "color": _COLOURS[style % len(_COLOURS)],
        "marker": _MARKERS[style % len(_MARKERS)],
    }


def line(axes: Axes, rows: pl.DataFrame, measure: str, label: str, style: int) -> None:
    """Draw a measure's means and standard errors against the number of samples, on a logarithmic axis.

    Args:
        axes: Where to draw.
        rows: Rows of a sweep's summary, one for each number of samples. If there are none, no line is drawn.
        measure: The name of the column to plot.
        label: The line's entry in the legend.
        style: A number that picks its colour and its marker.
    """
    rows = rows.drop_nulls(measure).sort("samples")
    if len(rows):
        axes.errorbar(
            rows["samples"].to_numpy(),
            rows[measure].to_numpy(),
            rows[f"{measure}_se"].fill_null(0).to_numpy(),
            markersize=3,
            linewidth=1.2,
            elinewidth=0.8,
            capsize=1.5,
            **_line_options(label, style),
        )
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_locator(NullLocator())


def _finish_panel(
    axes: Axes, rows: pl.DataFrame, measure: str, *, title: str, label_x: bool, label_y: bool
) -> None:
    """Give a panel that shows these rows its ticks, its baselines, its title, and the labels of the chosen axes."""
    sample_counts = sorted(set(rows["samples"]))
    axes.set_xticks(_choose_ticks(sample_counts))
    if measure == "welfare":
        _draw_baselines(axes, rows)
    elif not (rows[measure].fill_null(0) > 0).any():
        # If all values are 0, Matplotlib would centre the axis on that, and show negative numbers.
        top = 1.0 if measure == "burnt_goods" else 0.01
        axes.update_datalim([(sample_counts[0], top)])
    axes.set(
        title=title, xlabel="Samples" if label_x else "", ylabel=_MEASURE_LABELS[measure] if label_y else ""
    )


def _choose_ticks(sample_counts: list[int]) -> list[int]:
    """Return up to four of the sorted counts, or the powers of ten among them if they span a factor of 100."""
    smallest = sample_counts[0]
    largest = sample_counts[-1]
    if largest < 100 * smallest:
        return sample_counts[:: math.ceil(len(sample_counts) / 4)]
    return [10**exponent for exponent in range(7) if smallest <= 10**exponent <= largest]


def _draw_baselines(axes: Axes, rows: pl.DataFrame) -> None:
    """Draw the mean welfare of the optimum and of an equilibrium as horizontal lines, where they were computed."""
    equilibrium_label = _EQUILIBRIUM_LABELS.get(rows["valuation"][0], "equilibrium")
    baselines = (("optimal_welfare", "optimum", "--"), ("equilibrium_welfare", equilibrium_label, ":"))
    for column, label, dashes in baselines:
        levels = rows[column].drop_nulls()
        if len(levels):
            axes.axhline(
                levels.to_numpy().mean(), color="#444444", linestyle=dashes, linewidth=1, label=label
            )


def finish(figure: Figure, title: str) -> dict[str, bytes]:
    """Add the title and one legend for all the panels, and return the figure's files by suffix: "png" and "pdf"."""
    handle_by_label = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    # An entry of the legend is about 1.5 inches wide.
    n_columns = min(len(handle_by_label), max(2, int(figure.get_figwidth() / 1.5)))
    figure.legend(
        handle_by_label.values(), handle_by_label.keys(), loc="outside lower center", ncols=n_columns
    )
    figure.suptitle(title, fontsize=10)
    contents = {}
    # Without its date, the same results give the same PDF.
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        output = io.BytesIO()
        figure.savefig(output, format=suffix, dpi=180, metadata=metadata)
        # Laying out is slow, so the second file reuses the layout of the first.
        figure.set_layout_engine("none")
        contents[suffix] = output.getvalue()
    return contents
