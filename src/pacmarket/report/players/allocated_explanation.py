"""One player's result in an outcome of `allocate`: their explanation, and the parts of their private page.

Both have two levels. First comes the *plain result*, which says what they got and why without a word about money. For
those who want to know how it was decided, the details follow: what tokens are, what they paid, and what was out of
their reach. The page adds the *pencil table*, a list of goods and prices with which they can check that by hand.
"""

from collections.abc import Iterator, Sequence
from typing import Any

from pacmarket.report.players.context import ExplanationContext
from pacmarket.report.players.explanation_record import Explanation
from pacmarket.report.players.out_of_reach import describe_out_of_reach
from pacmarket.report.players.pencil_table import describe_limits, pencil_rows
from pacmarket.report.players.plain_result import PlainResult, describe_result
from pacmarket.report.players.spending import describe_purchase, describe_special_terms


def explain_player(context: ExplanationContext, i: int) -> Explanation:
    """Return player i's explanation."""
    return _add_details(context, i, describe_result(context, i))


def private_page_parts(context: ExplanationContext, players: Sequence[int]) -> Iterator[dict[str, Any]]:
    """Yield the variables that the template `result.html` needs for each of these players."""
    outcome = context.outcome
    goods = outcome.market.goods
    localiser = context.localiser
    for i in players:
        result = describe_result(context, i)
        explanation = _add_details(context, i, result)
        pair_values = outcome.readings[i].pairs
        yield {
            "result": result,
            "explanation": explanation,
            # The page's own sentences are translated with this.
            "say": localiser.say,
            "language": localiser.language,
            "budget": localiser.format_money(float(outcome.budgets[i])),
            "limits": describe_limits(context, i),
            "takes_one_good": outcome.market.max_goods[i] == 1,
            # Whether they can afford something better, and if so what.
            "standing": outcome.standings[i],
            "pencil_rows": pencil_rows(context, i),
            # The goods that are worth more, or less, to them together than apart.
            "pairs": [(goods[first], goods[second], extra) for (first, second), extra in pair_values.items()],
        }


def _add_details(context: ExplanationContext, i: int, result: PlainResult) -> Explanation:
    """Return the explanation that is made of player i's plain result and the details about their tokens."""
    outcome = context.outcome
    return Explanation(
        player=outcome.market.players[i],
        goods=outcome.market.named(outcome.allocation[i]),
        paid=float(outcome.spent[i]),
        proven_value=0.0,
        got=result.got,
        # `change` says what an amendment changed for them, and is otherwise empty.
        why=f"{result.change} {result.why}".strip(),
        others=result.next_steps,
        missed=(),
        details=_describe_tokens(context, i),
    )


def _describe_tokens(context: ExplanationContext, i: int) -> str:
    """Return a text on what tokens are and, if the language is English, on what player i did with theirs."""
    localiser = context.localiser
    texts = [
        # The private page has this as a heading, and so shows only what follows the colon.
        localiser.say("How this was decided") + ":",
        localiser.say(
            "Everybody had tokens, which are not money and have no other use. What many people want costs more "
            "tokens. A lottery made equal amounts of tokens slightly different."
        ),
    ]
    if localiser.language == "en":
        untranslated = [
            describe_purchase(context, i),
            describe_special_terms(context, i),
            describe_out_of_reach(context, i),
        ]
        # This puts in the organiser's own nouns, such as "pupil" for "player".
        texts += [localiser.reworded(text) for text in untranslated if text]
    return " ".join(texts)
