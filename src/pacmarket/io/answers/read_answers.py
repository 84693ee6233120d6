"""The public function that reads people's answers, in whatever layout they come."""

from collections.abc import Sequence
from typing import Any

from pacmarket.io.answers.context import Context
from pacmarket.io.answers.merging import merge_sources
from pacmarket.io.answers.scale import Scale
from pacmarket.io.answers.sources import read_each_source
from pacmarket.io.tables.options import ReadOptions
from pacmarket.model.answers import BLANKS, Answers, Convention
from pacmarket.model.details import Details
from pacmarket.model.market import Market, require_market
from pacmarket.util.errors import InputError
from pacmarket.util.names import require_choice


def read_answers(
    source: Any,
    market: Market | None = None,
    options: ReadOptions | None = None,
    *,
    scale: str | Sequence[Any] | None = None,
    ranks: bool | None = None,
    blank: str = "unwanted",
) -> Answers:
    """Read people's ratings, rankings, choices, values of bundles or comparisons.

    The layout of each table is worked out from its headers and cells. A form's export can mostly be read as it is.

    Args:
        source: A file, a folder of files, a data frame, a dict of columns, `{player: {good: rating}}`, or a list
            of those. Where a player answers again, the later source counts.
        market: If it is given, its names help to understand the tables, and any other name in them is an error.
        options: Settles whatever the files leave open.
        scale: The ratings from worst to best, such as "1-7" or "no,maybe,yes". The lowest means not wanted.
        ranks: True if numbers are ranks, where 1 is best, and False if they are ratings. By default this is
            worked out, and numbers that could be either are an error.
        blank: What it means if a player says nothing about a good: "unwanted", "unknown" or "never".

    Returns:
        The answers, with a sentence in `understood` on how each source was read.

    Raises:
        InputError: If a source cannot be read or understood, or nobody answered. The message names the file,
            row and column of each problem.
    """
    if market is not None:
        require_market(market)
    options = options or ReadOptions()
    convention = convention_of(scale, ranks, blank, options)
    if market is None:
        context = Context.from_names(None, None, convention, Details())
    else:
        context = Context.from_names(
            market.players, market.answerable.names, convention, market.provenance.details
        )
    return merge_sources(read_each_source(source, context, options), context)


def convention_of(
    scale: str | Sequence[Any] | None, ranks: bool | None, blank: str, options: ReadOptions
) -> Convention:
    """Check what the organiser said about the answers, and return it in the form that an outcome records.

    The arguments are those of `read_answers`.

    Raises:
        InputError: If `scale` or `blank` cannot be used, or there is a scale for ranks.
    """
    require_choice("blank", blank, BLANKS)
    if scale is not None:
        if not isinstance(scale, str):
            scale = ",".join(map(str, scale))
        Scale.parse(scale)  # raises if it is no scale
        if ranks:
            raise InputError("scale: ranks have no scale. Give either --ranks or --scale.")
    return Convention(blank, scale, ranks, ignore=tuple(options.ignore), columns=tuple(options.column))
