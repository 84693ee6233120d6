"""Reading the columns whose cells name the goods that a player wants. Such a column has one of three roles.

- "choice N" names the good that has rank N, or several that share it.
- "ranking" lists goods from best to worst. In 'A > B = C', goods that are joined by '=' are tied.
- "ticked" lists goods that are wanted alike.

A table may have several such columns. The choices rank first, and the lists follow from left to right. If all
the columns are "ticked", there is nothing to rank, and each ticked good gets a rating of 1.
"""

from collections import Counter
from collections.abc import Sequence

from pacmarket.io.answers.good_lists import as_list, read_good_lists
from pacmarket.io.answers.roster import Roster
from pacmarket.io.tables.cell_names import list_briefly
from pacmarket.io.tables.table import Table
from pacmarket.model.layout import Layout
from pacmarket.model.responses import Response

# One row's rank of each good that it names, where 1 is best.
_Ranks = dict[str, float]
# Goods that are tied.
_Tier = tuple[str, ...]


def read_choices(table: Table, layout: Layout, goods: Roster) -> tuple[list[Response], str]:
    """Return each row's response, and a phrase that tells the user how the columns were understood."""
    choice_columns = sorted(layout.columns_with_role("choice"), key=lambda column: _rank_of(column, layout))
    list_columns = layout.columns_with_role("ranking", "ticked")
    ranks_by_row = _read_numbered_choices(table, layout, choice_columns, goods)
    for column in list_columns:
        for ranks, tiers in zip(ranks_by_row, _read_tiers(table, column, goods), strict=True):
            if layout.roles[column].kind == "ticked":
                tiers = [tuple(good for tier in tiers for good in tier)]
            _append_tiers(ranks, tiers)
    goods.warn_of_typos(Counter(good for ranks in ranks_by_row for good in ranks))

    list_headers = list_briefly(table.header[column] for column in list_columns)
    if not layout.columns_with_role("choice", "ranking"):
        responses = [Response(ratings=dict.fromkeys(ranks, 1.0)) for ranks in ranks_by_row]
        return responses, f"the goods that they ticked, all rated alike, under {list_headers}"
    responses = [Response(ranks=ranks) for ranks in ranks_by_row]
    if not choice_columns:
        return responses, f"a ranking, best first, under {list_headers}"
    return responses, _describe_choices(table, layout, choice_columns)


def _rank_of(column: int, layout: Layout) -> int:
    """Return the N of a column with the role "choice N"."""
    return int(layout.roles[column].name)


def _read_numbered_choices(
    table: Table, layout: Layout, columns: Sequence[int], goods: Roster
) -> list[_Ranks]:
    """Return each row's ranks from the columns of choices, which come best first."""
    goods.note_spellings(cell for column in columns for cell in table.text(column))
    separator = None
    if goods.known is None and not _commas_separate_goods(table, columns):
        separator = ";"  # so that a comma stays part of a name

    ranks_by_row: list[_Ranks] = [{} for _ in range(len(table))]
    rows_with_repeats = set()
    for column in columns:
        rank = _rank_of(column, layout)
        for row, named_goods in enumerate(read_good_lists(table, column, goods, separator=separator)):
            for good in named_goods:
                if ranks_by_row[row].setdefault(good, rank) != rank:
                    rows_with_repeats.add(int(table.row_numbers[row]))
    if rows_with_repeats:
        table.warn(
            f"a good is chosen twice, and its better place counts, in rows {list_briefly(sorted(rows_with_repeats))}."
        )
    return ranks_by_row


def _commas_separate_goods(table: Table, columns: Sequence[int]) -> bool:
    """Return whether most different cells have commas, and at least half of their pieces are in several of them."""
    cells = {cell for column in columns for cell in table.text(column) if cell}
    n_with_comma = sum("," in cell for cell in cells)
    piece_counts = Counter(piece.strip() for cell in cells for piece in set(cell.split(",")))
    n_recurring = sum(count > 1 for count in piece_counts.values())
    return 2 * n_with_comma > len(cells) and 2 * n_recurring >= len(piece_counts)


def _read_tiers(table: Table, column: int, goods: Roster) -> list[list[_Tier]]:
    """Return each row's tiers, best first. Only a column that uses '>' can have ties."""
    cells = table.text(column).to_list()
    if not any(">" in cell and not goods.has(cell) for cell in cells):
        # Without '>', an '=' is taken to be part of a name.
        texts = [cell if "=" in cell else as_list(cell) for cell in cells]
        return [[(good,) for good in ranking] for ranking in read_good_lists(table, column, goods, texts)]

    pieces_by_row = [cell.split(">") for cell in cells]
    tiers_by_row: list[list[_Tier]] = [[] for _ in cells]
    # Everybody's first tier is read as if it were a column, then everybody's second, and so on.
    for level in range(max(map(len, pieces_by_row))):
        texts = [
            pieces[level].strip().replace("=", ";") if level < len(pieces) else "" for pieces in pieces_by_row
        ]
        for tiers, tier in zip(tiers_by_row, read_good_lists(table, column, goods, texts), strict=True):
            tiers.append(tier)
    return tiers_by_row


def _append_tiers(ranks: _Ranks, tiers: Sequence[_Tier]) -> None:
    """Rank these tiers below all that is ranked so far. A good that has a rank keeps it."""
    next_rank = int(max(ranks.values(), default=0)) + 1
    for rank, tier in enumerate(tiers, next_rank):
        for good in tier:
            ranks.setdefault(good, rank)


def _describe_choices(table: Table, layout: Layout, columns: Sequence[int]) -> str:
    """Return a phrase that says how many choices there are, and whether several columns share the best rank."""
    n_ranks = len({layout.roles[column].name for column in columns})
    description = f"up to {n_ranks} choices in order"
    best_headers = [
        table.header[column] for column in columns if layout.roles[column] == layout.roles[columns[0]]
    ]
    if len(best_headers) > 1:
        description += f"; {list_briefly(best_headers)} count as equally good, and so on"
    return description
