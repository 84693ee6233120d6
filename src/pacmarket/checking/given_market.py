"""Checks that the market that an outcome states is the real one, which the user gave to `check`.

Every other test takes the outcome's own word for the budgets, the copies and the rules. Only this comparison shows
that the organiser did not change them. The order of the players and of the goods does not matter.
"""

from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.amendments import change_market
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.rule_columns import RULES
from pacmarket.util.names import count_with_noun, join_with_and, quoted

# The columns that have an entry for each good. All the others have one for each player.
_COLUMNS_OF_GOODS = {"copies", *(rule.name for rule in RULES if rule.owner == "good")}
# A message names only the first few players or goods that do not match.
_MAX_NAMED = 5


def with_amendment_applied(market: Market, outcome: Outcome) -> Market:
    """Return the market of the organiser's files, with the changes that an amended outcome openly declares.

    Those are the players who left, the goods that are closed, and the players who were placed by hand.
    """
    amendment = outcome.amendment
    if amendment is None:
        return market
    stated = outcome.market
    closed = [good for good, copies in zip(stated.goods, stated.copies, strict=True) if not copies]
    market = change_market(market, without=amendment.left, copies=dict.fromkeys(closed, 0))
    placed = [(player, good) for player, good in amendment.placed if good in market.goods]
    return change_market(market, placed=placed)


def check_market(outcome: Outcome, real: Market | None, ledger: Ledger) -> None:
    """Compare the outcome's market with the `real` one, or note that none was given."""
    if real is None:
        ledger.unverified.append(
            "That the market's budgets, copies and rules are the real ones. Give --players and --goods."
        )
        return
    if outcome.published is not None:
        # A public copy leaves out the rules that keep named players apart.
        real = real.without_private_rules()
    differences = _differences_in_names(outcome.market, real)
    if not differences:
        differences = _differences_in_rules(_sorted_by_name(outcome.market), _sorted_by_name(real))
    faults = [Violation("market", message) for message in differences]
    ledger.record("The outcome's market is the one that was given.", faults)


def _sorted_by_name(market: Market) -> Market:
    return market.reordered(*market.name_order)


def _differences_in_names(stated: Market, real: Market) -> list[str]:
    """Return a message on the players, and one on the goods, that only one of the markets has."""
    unmatched = {
        "player": set(stated.players) ^ set(real.players),
        "good": set(stated.goods) ^ set(real.goods),
    }
    messages = []
    for kind, names in unmatched.items():
        if names:
            count = count_with_noun(len(names), kind)
            examples = join_with_and([quoted(name) for name in sorted(names)], _MAX_NAMED)
            messages.append(f"Only one of the outcome and the given market has {count}: {examples}.")
    return messages


def _differences_in_rules(stated: Market, real: Market) -> list[str]:
    """Return a message for each difference between two markets with the same players and goods, in one order."""
    # Each column's entries in the stated market, and in the real one.
    columns = {
        "budgets": (stated.budgets.tolist(), real.budgets.tolist()),
        "copies": (stated.copies.tolist(), real.copies.tolist()),
        "max_goods": (stated.max_goods.tolist(), real.max_goods.tolist()),
    }
    for name in stated.rules | real.rules:
        columns[name] = (list(stated.rule(name)), list(real.rule(name)))

    messages = []
    for name, (stated_entries, real_entries) in columns.items():
        owners = stated.goods if name in _COLUMNS_OF_GOODS else stated.players
        for owner, stated_entry, real_entry in zip(owners, stated_entries, real_entries, strict=True):
            if stated_entry != real_entry:
                messages.append(
                    f"The outcome has {name} {stated_entry} for {quoted(owner)}, but the given market has "
                    f"{real_entry}."
                )
    if set(stated.stated) != set(real.stated):
        messages.append("The outcome's rules are not those of the given market.")
    if stated.groups != real.groups:
        messages.append("The outcome's groups are not those of the given market.")
    if stated.pools != real.pools:
        messages.append("The outcome's pools are not those of the given market.")
    return messages
