"""Gathering the answers that bear on a questionnaire's current market.

Answers come from two places: players save them on their pages, and the organiser may upload some that were collected
elsewhere. The database keeps every saved answer, even after its player or good is taken off the list, so those are
filtered out here.

A comparison of two bundles is either *chosen*, to learn more of a player's wishes, or part of the spot check that
tests a published result. Only chosen ones count for an allocation.
"""

from collections.abc import Iterable, Mapping

from pacmarket.model.answers import Answers
from pacmarket.model.market import Market
from pacmarket.model.responses import CHOSEN, Comparison
from pacmarket.web.storage.saved_answers import AnswerSnapshot, PlayerRatings
from pacmarket.web.storage.store import Store


def chosen_comparisons(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Return the comparisons that count for an allocation."""
    return [comparison for comparison in comparisons if comparison.draw == CHOSEN]


def spot_comparisons(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Return the comparisons that belong to the spot check."""
    return [comparison for comparison in comparisons if comparison.draw != CHOSEN]


def comparisons_among(goods: set[str], comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Return the comparisons that mention no other goods than these."""
    return [
        comparison for comparison in comparisons if goods.issuperset(comparison.first + comparison.second)
    ]


def ratings_in_market(market: Market, ratings: PlayerRatings, comparisons: list[Comparison]) -> PlayerRatings:
    """Return one player's ratings of the market's goods, with a 0 added wherever a blank would be misread.

    A good that is not wanted is saved without a rating. If the player compared it earlier, the comparison alone
    would make it look wanted, so it gets a 0. If no rating is left at all, the first good gets a 0, so that the
    player still counts as having answered.
    """
    listed_ratings = {
        good: rating for good, rating in ratings.items() if market.good_names.find(good) is not None
    }
    compared_goods = {
        good
        for comparison in chosen_comparisons(comparisons)
        for good in comparison.first + comparison.second
    }
    zero_by_default = sorted(compared_goods)
    if not compared_goods and not listed_ratings:
        zero_by_default = [market.goods[0]]
    return dict.fromkeys(zero_by_default, 0.0) | listed_ratings


def saved_answers(store: Store, market: Market) -> AnswerSnapshot:
    """Return what this market's players have saved about its goods, in the market's order of players."""
    snapshot = store.everything()
    goods = set(market.goods)
    comparisons = {
        player: comparisons_among(goods, snapshot.comparisons[player])
        for player in market.players
        if player in snapshot.comparisons
    }
    ratings = {
        player: ratings_in_market(market, snapshot.ratings[player], comparisons.get(player, []))
        for player in market.players
        if player in snapshot.ratings
    }
    return AnswerSnapshot(snapshot.revision, ratings, comparisons)


def answers_to_allocate(store: Store, market: Market, uploaded: Answers | None) -> tuple[int, Answers]:
    """Gather all the answers for an allocation. What a player saved replaces all that was uploaded for them.

    Returns:
        The value of the store's counter of changes when the answers were read, and the answers.
    """
    snapshot = saved_answers(store, market)
    comparisons = [
        (player, comparison.first, comparison.second, comparison.prefers)
        for player, player_comparisons in snapshot.comparisons.items()
        for comparison in chosen_comparisons(player_comparisons)
    ]
    answers = Answers(snapshot.ratings, comparisons=comparisons)
    if uploaded is not None:
        responses = uploaded.responses | answers.responses
        answers = Answers.assemble(responses, uploaded.goods, uploaded.convention, uploaded.understood)
    return snapshot.revision, answers


def who_answered(
    market: Market, saved_ratings: Mapping[str, PlayerRatings], uploaded: Answers | None
) -> set[str]:
    """Return the market's players who have saved ratings, or have answers in the organiser's upload."""
    players = set(saved_ratings)
    if uploaded is not None:
        players.update(player for player, response in uploaded.responses.items() if response)
    return players.intersection(market.players)
