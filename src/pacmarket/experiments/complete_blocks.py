"""Finding, in a sparse collection of ratings such as MovieLens, players who have all rated the same goods.

A simulated market needs every player's rating of every good. Such a complete *block* is a biclique in the graph of
who rated what, and finding a largest one is NP-hard. A beam search is enough in practice. It adds one good at a
time, and keeps the few sets of goods that the most players have rated in full. It is also run the other way round,
adding one player at a time.
"""

import numpy as np

from pacmarket.util.arrays import Bools, Ints
from pacmarket.util.errors import InputError

# A block is sought among this many of the players and goods with the most ratings. The others have too few.
_NUM_BUSIEST = 1500
# This many partial blocks are kept, since the greediest one often leads nowhere.
_BEAM_WIDTH = 24
# More extensions than that are looked at, since several may give the same set.
_NUM_EXTENSIONS = 4 * _BEAM_WIDTH


def find_block(
    player_ids: Ints, good_ids: Ints, num_players: int, num_goods: int, place: str
) -> tuple[Ints, Ints]:
    """Find players who have all rated the same goods.

    Args:
        player_ids: For each rating, the number of the player who gave it.
        good_ids: For each rating, the number of the good that it is about.
        num_players: How many players the block must have.
        num_goods: How many goods it must have.
        place: The name of the collection, for the message.

    Returns:
        The sorted numbers of the block's players, and of its goods.

    Raises:
        InputError: No block of that size was found. The message gives the largest that were.
    """
    busiest_players, row_of_player = _busiest(player_ids)
    busiest_goods, column_of_good = _busiest(good_ids)
    is_included = (row_of_player[player_ids] >= 0) & (column_of_good[good_ids] >= 0)
    has_rated = np.zeros((len(busiest_players), len(busiest_goods)), bool)
    has_rated[row_of_player[player_ids[is_included]], column_of_good[good_ids[is_included]]] = True

    rows, columns = _beam_search(has_rated, num_goods)
    other_columns, other_rows = _beam_search(np.ascontiguousarray(has_rated.T), num_players)
    if len(rows) < num_players and len(other_columns) >= num_goods:
        rows = other_rows
        columns = other_columns
    if len(rows) < num_players or len(columns) < num_goods:
        raise InputError(
            f"{place}: no {num_players} players were found who all rated the same {num_goods} goods. The largest "
            f"blocks found are {len(rows)} x {len(columns)} and {len(other_rows)} x {len(other_columns)} (players x "
            f"goods). Choose one that fits, as in --shape {len(rows)}x{len(columns)}, or use a larger collection."
        )
    return np.sort(busiest_players[rows[:num_players]]), np.sort(busiest_goods[columns[:num_goods]])


def _busiest(ids: Ints) -> tuple[Ints, Ints]:
    """Return the most frequent ids, and for every id its position among those, or -1 if it is not one of them."""
    busiest = np.argsort(-np.bincount(ids), kind="stable")[:_NUM_BUSIEST]
    position_of = np.full(ids.max() + 1, -1)
    position_of[busiest] = np.arange(len(busiest))
    return busiest, position_of


def _beam_search(matrix: Bools, num_columns: int) -> tuple[Ints, Ints]:
    """Choose columns of a matrix so that as many rows as possible are True in all of them.

    Returns:
        Those rows, and the columns. There are fewer than `num_columns` if no more were found that share a row.
    """
    as_numbers = matrix.astype(np.float32)
    # Each entry is a sorted set of columns. The one with the most full rows comes first.
    beam: list[tuple[int, ...]] = [()]
    for _ in range(min(num_columns, int(matrix.sum(axis=1).max()))):
        is_full_row = np.array([matrix[:, list(columns)].all(axis=1) for columns in beam], np.float32)
        # (beam, columns): how many rows would still be full if this column were added to this entry.
        num_full_rows = is_full_row @ as_numbers
        for entry, columns in enumerate(beam):
            num_full_rows[entry, list(columns)] = 0
        extensions = []
        for flat_index in np.argsort(-num_full_rows, axis=None, kind="stable")[:_NUM_EXTENSIONS].tolist():
            entry, column = divmod(flat_index, matrix.shape[1])
            if num_full_rows[entry, column] > 0:
                extensions.append(tuple(sorted((*beam[entry], column))))
        if not extensions:
            break
        beam = list(dict.fromkeys(extensions))[:_BEAM_WIDTH]
    best_columns = list(beam[0])
    return np.flatnonzero(matrix[:, best_columns].all(axis=1)), np.array(best_columns, np.int64)
