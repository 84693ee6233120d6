"""A sweep's figures: each measure against the number of samples, with standard errors and baselines."""

import io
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

from pacmarket.io.tables.table import natural_order
from pacmarket.util.errors import warn
from pacmarket.util.names import quoted
from pacmarket.util.progress import with_progress

_MEASURES = {
    "welfare": "Total welfare",
    "loss": "Loss on fresh samples",
    "burnt_goods": "Burnt goods",
    "regret": "Regret",
}
# Okabe and Ito's colours, with a marker each so that the lines also differ in grey.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_MARKERS = "osD^vPX"
_METHODS = ("certified", "direct", "indirect")
_EQUILIBRIA = {"additive": "divisible equilibrium", "single-minded": "best equilibrium"}
_STYLE: Any = {
    "text.parse_math": False,  # a name with a dollar sign is no formula
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
}


@contextmanager
def styled(texts: Iterable[str] = ()) -> Iterator[None]:
    """The figures' style, with installed fonts for whatever these texts have that the usual one lacks."""
    families = ["DejaVu Sans"]
    missing = {ord(mark) for text in texts for mark in text if not mark.isascii()}
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda font: (font.name != families[0], font.name, font.fname)
    )
    for font in fonts:
        # The last resort has a box for every letter.
        if missing and (font.style, font.weight) == ("normal", 400) and "last" not in font.name.lower():
            with suppress(OSError, RuntimeError):
                if covered := missing & font_manager.get_font(font.fname).get_charmap().keys():
                    families = [*families, font.name]
                    missing = missing - covered
    if missing:
        warn(
            f"No installed font has {quoted(''.join(map(chr, sorted(missing))))}, so the figures show boxes there. "
            "Install one, such as Noto Sans CJK, and delete Matplotlib's font cache; or choose other names."
        )
    with mpl.rc_context(_STYLE | {"font.family": families}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # said once above
        yield


def sweep_figures(summary: pl.DataFrame) -> Iterator[tuple[str, bytes]]:
    """Each figure's file name and content, as PNG and as PDF."""
    settings = summary.partition_by("market", "valuation", "threshold", as_dict=True, maintain_order=True)
    methods = sorted(set(summary["method"]) | set(_METHODS), key=lambda name: (name not in _METHODS, name))
    taken: set[str] = set()
    for (market, valuation, threshold), cells in with_progress("Drawing figures", list(settings.items())):
        title = f"{market} market, {valuation} values" + (f", threshold {threshold}" if threshold else "")
        stem = re.sub(r"[^\w.-]+", "_", f"{market}-{valuation}{f'-{threshold}' if threshold else ''}")[
            -150:
        ].lstrip(".-")
        while stem.lower() in taken:
            stem += "_"
        taken.add(stem.lower())
        measures = [name for name in _MEASURES if cells[name].is_not_null().any()]
        with styled([title, *methods]):
            figures = {name: _by_method(cells, name, methods) for name in measures}
            if cells["distribution"].n_unique() > 1:
                figures["distributions"] = _by_distribution(cells, measures, methods)
            files = [
                (f"{stem}-{name}.{suffix}", content)
                for name, figure in figures.items()
                for suffix, content in finish(figure, title).items()
            ]
        yield from files


def _distributions(cells: pl.DataFrame) -> list[str]:
    return sorted(
        set(cells["distribution"]), key=lambda name: (name.startswith("product"), natural_order(name))
    )


def _by_method(cells: pl.DataFrame, measure: str, methods: Sequence[str]) -> Figure:
    """A panel per distribution, and a line per method."""
    distributions = _distributions(cells)
    columns = 2
    if len(distributions) != 4:
        columns = min(len(distributions), 3)
    rows = -(-len(distributions) // columns)
    figure = Figure((max(2.5 * columns, 4.6), 2.0 * rows + 0.9), layout="constrained")
    first = None
    for at, distribution in enumerate(distributions):
        axes = figure.add_subplot(rows, columns, at + 1, sharey=first if measure != "loss" else None)
        first = first or axes
        panel = cells.filter(pl.col("distribution") == distribution)
        for style, method in enumerate(methods):
            line(axes, panel.filter(pl.col("method") == method), measure, method, style)
        _frame(
            axes,
            panel,
            measure,
            distribution.replace(":", " "),
            at % columns == 0,
            at + columns >= len(distributions),
        )
    return figure


def _by_distribution(cells: pl.DataFrame, measures: Sequence[str], methods: Sequence[str]) -> Figure:
    """A row per method and a panel per measure, with a line per distribution."""
    shown = [name for name in methods if cells.filter(pl.col("method") == name)["loss"].is_not_null().any()]
    shown = shown or [name for name in methods if name in cells["method"]]
    figure = Figure((max(2.6 * len(measures), 5.2), 2.1 * len(shown) + 1.1), layout="constrained")
    for row, method in enumerate(shown):
        own = cells.filter(pl.col("method") == method)
        for column, measure in enumerate(measures):
            axes = figure.add_subplot(len(shown), len(measures), row * len(measures) + column + 1)
            for style, distribution in enumerate(_distributions(cells)):
                line(
                    axes,
                    own.filter(pl.col("distribution") == distribution),
                    measure,
                    distribution.replace(":", " "),
                    style,
                )
            _frame(axes, own, measure, method, True, row == len(shown) - 1)
    return figure


def line(axes: Axes, cells: pl.DataFrame, measure: str, label: str, style: int) -> None:
    """Draw one method's means and standard errors against the number of samples."""
    cells = cells.drop_nulls(measure).sort("samples")
    if len(cells):
        axes.errorbar(
            cells["samples"].to_numpy(),
            cells[measure].to_numpy(),
            cells[f"{measure}_se"].fill_null(0).to_numpy(),
            # A legend passes over labels that start with an underscore.
            label=f" {label}",
            color=_COLOURS[style % len(_COLOURS)],
            marker=_MARKERS[style % len(_MARKERS)],
            markersize=3,
            linewidth=1.2,
            elinewidth=0.8,
            capsize=1.5,
        )
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.xaxis.set_minor_locator(NullLocator())


def _frame(axes: Axes, cells: pl.DataFrame, measure: str, title: str, left: bool, bottom: bool) -> None:
    counts = sorted(set(cells["samples"]))
    axes.set_xticks(
        counts[:: -(-len(counts) // 4)]
        if counts[-1] < 100 * counts[0]
        else [t for t in (1, 10, 100, 1000, 10**4, 10**5, 10**6) if counts[0] <= t <= counts[-1]]
    )
    if measure == "welfare":
        equilibrium = _EQUILIBRIA.get(cells["valuation"][0], "equilibrium")
        for column, label, dashes in (
            ("optimal_welfare", "optimum", "--"),
            ("equilibrium_welfare", equilibrium, ":"),
        ):
            if len(levels := cells[column].drop_nulls()):
                axes.axhline(
                    levels.to_numpy().mean(), color="#444444", linestyle=dashes, linewidth=1, label=label
                )
    elif not (cells[measure].fill_null(0) > 0).any():
        axes.update_datalim([(counts[0], 1.0 if measure == "burnt_goods" else 0.01)])
    axes.set(title=title, xlabel="Samples" if bottom else "", ylabel=_MEASURES[measure] if left else "")


def finish(figure: Figure, title: str) -> dict[str, bytes]:
    """Add the title and one legend for all panels, and render."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    columns = min(len(handles), max(2, int(figure.get_figwidth() / 1.5)))
    figure.legend(handles.values(), handles.keys(), loc="outside lower center", ncols=columns)
    figure.suptitle(title, fontsize=10)
    contents = {}
    for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        output = io.BytesIO()
        figure.savefig(output, format=suffix, dpi=180, metadata=metadata)
        figure.set_layout_engine("none")
        contents[suffix] = output.getvalue()
    return contents


def rounds_figure(results: Mapping[str, pl.DataFrame], title: str) -> dict[str, bytes]:
    """Welfare and regret against the questions asked."""
    with styled([title, *results]):
        figure = Figure((6.4, 3.2), layout="constrained")
        for at, measure in enumerate(("welfare", "regret"), 1):
            axes = figure.add_subplot(1, 2, at, xlabel="Questions per player", ylabel=_MEASURES[measure])
            for style, (name, rounds) in enumerate(results.items()):
                means = rounds.group_by("round").agg(pl.col("questions", measure).mean()).sort("round")
                colour = _COLOURS[style % len(_COLOURS)]
                marker = _MARKERS[style % len(_MARKERS)]
                axes.plot(
                    means["questions"],
                    means[measure],
                    label=f" {name}",
                    color=colour,
                    marker=marker,
                    markersize=4,
                )
        return finish(figure, title)
