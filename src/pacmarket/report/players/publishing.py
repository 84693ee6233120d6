"""`publish`: one page and one outcome file for everybody, and a private page for each player.

The public files are made from the outcome's *public copy*, which holds nothing from any one player's answers. A private
page shows one player their own answers, their result, and how to verify it. The outcome's *view* supplies whatever
differs between the outcomes of `learn` and of `allocate`.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pacmarket.io.disk import PathLike, file_names, write_files
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.io.formats.public_copy import public_copy
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.outcome import Outcome
from pacmarket.report.price_rows import price_rows
from pacmarket.report.rendering import DEFAULT_TITLE, require_reportable
from pacmarket.report.views import OutcomeView, view_of
from pacmarket.util.errors import InputError


def publish(
    outcome: Outcome,
    folder: PathLike,
    *,
    title: str = DEFAULT_TITLE,
    withhold: bool = False,
    changed: bool = False,
) -> list[Path]:
    """Write the folder `public/` for everybody, and the folder `private/` with a page for each player.

    `public/` has `index.html` and `outcome.json`, which hold nothing from any one player's answers. In `private/`,
    `pages.csv` says whose page each file is. If goods have dates, each player gets a calendar file too.

    Args:
        outcome: What `learn`, `allocate`, `amend` or `load_outcome` returned.
        folder: Where to put the two folders.
        title: The pages' heading.
        withhold: Keep who gets what out of the public files.
        changed: After `amend`, write only the private pages of those whose goods changed, or have a new time or room.

    Returns:
        The paths of the files that were written.

    Raises:
        InputError: The outcome is the public copy, was edited, or is not feasible. Or `changed` is set for an outcome
            that amends no other.
        OutputError: A file cannot be written.
    """
    files = publication(outcome, folder, title, withhold, changed=changed)
    write_files(files)
    return list(files)


def publication(
    outcome: Outcome, folder: PathLike, title: str, withhold: bool, *, changed: bool = False
) -> dict[Path, bytes]:
    """Return the content of each file that `publish` writes, by its path."""
    require_reportable(outcome)
    recipients: Sequence[int] = range(outcome.market.n_players)
    if changed:
        recipients = _changed_players(outcome)
    view = view_of(outcome)
    public_files = _public_files(view, Path(folder, "public"), title, withhold)
    return public_files | _private_files(view, recipients, Path(folder, "private"), title, withhold)


def private_parts(outcome: Outcome, players: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Yield the template variables of the private page of each player at these positions.

    They name no other holders, since who gets what may not be public.
    """
    return view_of(outcome).private_parts(players, withhold=True)


def _changed_players(outcome: Outcome) -> list[int]:
    """Return the positions of the players whom the outcome's amendment lists as changed."""
    if outcome.amendment is None:
        raise InputError("changed: this outcome amends no other, so every page is new. Leave out --changed.")
    names = {change.player for change in outcome.amendment.changes}
    return [i for i, player in enumerate(outcome.market.players) if player in names]


def _public_files(view: OutcomeView, folder: Path, title: str, withhold: bool) -> dict[Path, bytes]:
    """Return the page and the outcome file for everybody. `view` is that of the organiser's copy."""
    public = public_copy(view.outcome, withhold)
    public_view = view_of(public)
    # The prices and the guarantee come from the organiser's copy, so that they are complete even if who gets what is
    # withheld. Equal prices go by name, since the order of the goods may come from somebody's answers.
    goods = sorted(price_rows(view.outcome), key=lambda row: (bool(row.state), -row.price, row.name))
    page = public_view.render(
        public_view.public_template,
        title=title,
        goods=goods,
        withheld=withhold,
        exact_money=public_view.format_exact_money,
        **view.guarantee_parts(),
        **public_view.public_parts(),
    )
    return {folder / "index.html": page, folder / "outcome.json": outcome_json(public)}


def _private_files(
    view: OutcomeView, recipients: Sequence[int], folder: Path, title: str, withhold: bool
) -> dict[Path, bytes]:
    """Return a page and perhaps a calendar for each of the `recipients`, and the table of whose page is which."""
    players = view.outcome.market.players
    page_names = file_names(players, ".html")
    index_rows = [(players[i], page_names[i]) for i in recipients]
    files = {folder / "pages.csv": as_csv([("player", "page"), *index_rows])}
    for i, parts in zip(recipients, view.private_parts(recipients, withhold=withhold), strict=True):
        files[folder / page_names[i]] = view.render("private.html", title=title, withheld=withhold, **parts)
    for i, calendar in view.calendars(recipients).items():
        files[(folder / page_names[i]).with_suffix(".ics")] = calendar
    return files
