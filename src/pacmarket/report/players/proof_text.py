"""The proof of a proven value in words, for the explanation of an outcome of `learn`.

A player's *proven value* is the least that their bundle can be worth, given their answers. Its proof names a *rule*,
which is one of the arguments that the classes in `valuations/` use, and lists *terms*. Each term is a bundle with a
value, such as a sample with the player's answer, and a weight.
"""

import math
from collections.abc import Sequence

from pacmarket.model.guarantee import Proof, Term
from pacmarket.model.market import Market
from pacmarket.util.names import format_bundle, join_with_and
from pacmarket.util.numbers import format_number

# What each rule says. `describe_proof` fills in the blanks from the terms.
_CLAUSE_BY_RULE = {
    "inside": "they valued {first}, and hold all of that",
    "carrier": "they valued {first}, and hold every good in it that their other answers allow to be its best",
    "distinct": "one good is the best in all their samples worth that much, and it has to be in {goods}",
    "desired": "every bundle that they value contains {goods}, and they hold all of that",
    "goods": "their answers imply that {floors}",
    "cover": "they valued {first}, and the part of it that they lack lies within {second}",
    "ceilings": "they valued {first}, and of the goods in it that they lack, {ceilings}",
    "remainder": "taking smaller samples out of larger ones leaves {every} or more",
    "floor": "their best good is worth at least their top_value_floor, and has to be in {goods}",
    "combination": "values add up, and this bundle covers what is left of {arithmetic}",
}


def describe_proof(proof: Proof, market: Market, n_held: int, valuation: str) -> str:
    """Return a clause that says why a player's bundle is worth at least its proven value.

    Args:
        proof: The proof.
        market: The market, for the names of its goods.
        n_held: How many goods the player holds.
        valuation: The name of the class of valuations that the proof assumes.
    """
    terms = proof.terms
    if not terms or proof.rule not in _CLAUSE_BY_RULE:
        return f"no {valuation} values that agree with all their answers put it lower"
    first_term = terms[0]
    last_term = terms[-1]
    if proof.rule == "inside" and len(first_term.goods) == n_held:
        return f"they valued this very bundle at {format_number(first_term.value)}"

    floors = _bounds_on_goods(market, terms, "at least")
    if len(terms) > 1:
        floors += ", and values add up"
    return _CLAUSE_BY_RULE[proof.rule].format(
        first=_bundle_with_value(market, first_term),
        second=f"{_bundle(market, last_term)}, which they valued at only {format_number(last_term.value)}",
        goods=_bundle(market, first_term),
        floors=floors,
        ceilings=_bounds_on_goods(market, terms[1:], "at most"),
        every=join_with_and([_bundle_with_value(market, term) for term in terms]),
        arithmetic=_weighted_sum(market, terms),
    )


def _bundle(market: Market, term: Term) -> str:
    return format_bundle(market.goods[good] for good in term.goods)


def _bundle_with_value(market: Market, term: Term) -> str:
    return f"{_bundle(market, term)} at {format_number(term.value)}"


def _bounds_on_goods(market: Market, terms: Sequence[Term], relation: str) -> str:
    """Return a phrase such as 'a is worth at least 2 and b is worth at least 3', for terms of one good each."""
    return join_with_and(
        [f"{market.goods[term.goods[0]]} is worth {relation} {format_number(term.value)}" for term in terms]
    )


def _weighted_sum(market: Market, terms: Sequence[Term]) -> str:
    """Return the terms as a sum in words, with those that are subtracted last."""
    steps = []
    for term in sorted(terms, key=lambda term: term.weight < 0):
        sign = "plus" if term.weight > 0 else "minus"
        factor = ""
        if not math.isclose(abs(term.weight), 1):
            factor = f"{format_number(abs(term.weight), 3)} times "
        steps.append(f"{sign} {factor}{_bundle_with_value(market, term)}")
    return ", ".join(steps).removeprefix("plus ")
