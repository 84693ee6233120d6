"""Checks that the market that an outcome states is the real one, which the user gave to `check`.

Every other test takes the outcome's own word for the budgets, the copies and the rules. Only this comparison shows
that the organiser did not change them. The order of the players and of the goods does not matter.
"""

from collections.abc import Sequence

from pacmarket.audit.violations import Violation
from pacmarket.checking.ledger import Ledger
from pacmarket.model.amendments import change_market, players_are_alike
from pacmarket.model.edits import EditKind
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.rule_columns import RULES
from pacmarket.util.names import count_with_noun, join_with_and, quoted

# The columns that have an entry for each good. All the others have one for each player.
_COLUMNS_OF_GOODS = {"copies", *(rule.name for rule in RULES if rule.owner == "good")}
# A message names only the first few players or goods that do not match.
_MAX_NAMED = 5


def _with_amendment_applied(market: Market, outcome: Outcome, *, is_chain_whole: bool) -> Market:
    """Return the market of the organiser's files, with those changes that an amendment declares and no file need show.

    They are the players who left or joined, the changed copies, and the placements by hand. Unless the whole
    chain of outcomes is at hand, any closed good may have been closed by an amendment.
    """
    amendment = outcome.amendment
    if amendment is None:
        return market
    stated = outcome.market
    given_copies = dict(zip(market.goods, map(str, market.copies), strict=True))
    edited = {
        edit.name for edit in amendment.edits(EditKind.COPIES) if given_copies.get(edit.name) == edit.before
    }
    cancelled = {edit.name for edit in amendment.edits(EditKind.COPIES) if edit.after == "0"}
    copies = {}
    for good, count in zip(stated.goods, stated.copies.tolist(), strict=True):
        may_be_closed = good in cancelled or good not in given_copies or not is_chain_whole
        if good in edited or (not count and may_be_closed):
            copies[good] = count
    added = {edit.name for edit in amendment.edits(EditKind.ADDED)} - set(market.players)
    joining = [player for player in stated.players if player in added] if players_are_alike(market) else []
    market = change_market(market, without=amendment.left, joining=joining, copies=copies, limits_from=stated)
    placed = [(player, good) for player, good in amendment.placed if good in market.goods]
    return change_market(market, placed=placed)


def check_market(
    outcome: Outcome, real: Market | None, ledger: Ledger, ancestors: Sequence[Outcome] = ()
) -> Market | None:
    """Compare the outcome's market with the `real` one, or note that none was given.

    The real market may also be that of one of the `ancestors`, which the outcome amends, since all later changes are
    declared.

    Returns:
        The real market with the declared changes, if that is the outcome's own. Otherwise None.
    """
    if real is None:
        ledger.leave_open(
            "the market's files were not given",
            "That the market's budgets, copies and rules are the real ones. Give --players and --goods.",
        )
        return None
    for reason, claim in real.provenance.unconfirmed:
        ledger.leave_open(reason, claim)
    is_chain_whole = bool(ancestors) and ancestors[-1].amendment is None
    declared = _with_amendment_applied(real, outcome, is_chain_whole=is_chain_whole)
    differences = _differences(outcome, declared)
    if differences and any(
        not _differences(ancestor, _with_amendment_applied(real, ancestor, is_chain_whole=is_chain_whole))
        for ancestor in ancestors
    ):
        ledger.verified.append("The given market is that of an outcome which this one amends.")
        return None
    faults = [Violation("market", message) for message in differences]
    ledger.record("The outcome's market is the one that was given.", faults)
    return None if faults else declared


def _differences(outcome: Outcome, real: Market) -> list[str]:
    """Return a message for each way in which an outcome's market is not the real one."""
    if outcome.published is not None:
        # A public copy leaves out the rules that keep named players apart.
        real = real.without_private_rules()
    differences = _differences_in_names(outcome.market, real)
    differences = differences or _differences_in_rules(_sorted_by_name(outcome.market), _sorted_by_name(real))
    if isinstance(outcome, AllocatedOutcome):
        differences += _differences_in_rooms(outcome, real)
    return differences


def _differences_in_rooms(outcome: AllocatedOutcome, real: Market) -> list[str]:
    """Return a message for each open good that has one room in the outcome, and another in the real market."""
    messages = []
    for good in outcome.market.named(outcome.market.copies > 0):
        stated_room = outcome.details.room_of(good)
        real_room = real.provenance.details.room_of(good)
        if stated_room and real_room and stated_room != real_room:
            messages.append(
                f"The outcome has {quoted(good)} in {quoted(stated_room)}, but the given market in {quoted(real_room)}."
            )
    return messages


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
