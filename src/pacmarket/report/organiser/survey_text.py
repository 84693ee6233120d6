"""How a `Survey` and a round of `Questions` print. Importing this module registers both texts.

A survey asks for the values of random bundles, from which `learn` can work. Its text is a preview of the bounds on the
*loss*, the probability that somebody can afford a fresh bundle and prefers it, so that the organiser can judge whether
it is large enough. `Questions` are the follow-up questions that `ask` picks.
"""

from pacmarket.audit.bounds import held_out_bound, held_out_needed, sample_bound, samples_needed
from pacmarket.questions.question import Questions
from pacmarket.questions.survey import Survey
from pacmarket.report.learned_guarantee import loss_bound
from pacmarket.report.terminal_text import bullets
from pacmarket.util.display import as_text
from pacmarket.util.names import count_with_noun, join_with_and, printable

# The preview's examples of a share of the samples to hold out, and of a useful bound.
_EXAMPLE_HOLDOUT = 0.2
_EXAMPLE_BOUND = 0.05
# The probability with which a bound may fail. This is the default of `learn`.
_DELTA = 0.05
# So many names fit a line.
_MAX_NAMED = 6
# What one question of each kind is called.
_NOUN_BY_KIND = {"compare": "comparison", "value": "value", "spot": "random comparison"}


@as_text.register
def _survey_as_text(survey: Survey) -> str:
    market = survey.market
    n_questions = len(survey.questions)
    if survey.shared:
        unit = "bundle"
        size = f"{count_with_noun(n_questions, 'bundle')} for everybody"
    else:
        unit = "pair"
        size = f"{count_with_noun(n_questions, 'question')} in all"

    n_held_out = round(_EXAMPLE_HOLDOUT * n_questions)
    from_all = loss_bound(sample_bound(market, n_questions, _DELTA), unit, _DELTA, noise=0)
    from_held_out = loss_bound(held_out_bound(0, n_held_out, _DELTA), unit, _DELTA, noise=0)
    sentences = [
        "Nobody will be able to afford a bundle that they valued above their own.",
        f"From the number of answers: {from_all}",
        f"With --holdout {_EXAMPLE_HOLDOUT}, if none of the {n_held_out:,} held out is violated: {from_held_out}",
        f"A bound of {_EXAMPLE_BOUND:.0%} takes {held_out_needed(_EXAMPLE_BOUND, _DELTA):,} held-out {unit}s without a "
        f"violation, or {samples_needed(market, _EXAMPLE_BOUND, _DELTA):,} to learn from.",
    ]
    n_repeats = n_questions - len(set(survey.questions))
    if n_repeats:
        sentences.append(
            f"{count_with_noun(n_repeats, 'question')} came up again. The file asks each once, and its answer "
            "counts for every draw."
        )
    sentences.append("A second survey, to check the outcome on, needs another seed.")
    heading = f"Survey: {size}, {count_with_noun(market.n_players, 'player')}. If all are answered:"
    return "\n".join([heading, *bullets(sentences)])


@as_text.register
def _questions_as_text(questions: Questions) -> str:
    size = count_with_noun(len(questions), _NOUN_BY_KIND[questions.kind])
    players = count_with_noun(len({question.player for question in questions}), "player")
    text = f"Questions: {size} for {players}."

    # The order of a comparison's two bundles makes no difference.
    distinct = {(question.player, frozenset([question.first, question.second])) for question in questions}
    n_repeats = len(questions) - len(distinct)
    if n_repeats:
        text += f" {n_repeats:,} came up again by chance, and each needs its own answer."

    if questions.settled:
        if questions.kind == "spot":
            reason = "they can afford no other bundle"
        else:
            reason = "no answer is likely to change their bundle, or they gave none"
        names = join_with_and([printable(player) for player in questions.settled], _MAX_NAMED)
        text += f" Not asked, since {reason}: {names}."
    return text
