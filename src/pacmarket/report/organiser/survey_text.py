"""What a survey or a round of questions is, in words."""

from pacmarket.audit.bounds import held_out_bound, held_out_needed, sample_bound, samples_needed
from pacmarket.questions.question import Questions
from pacmarket.questions.survey import Survey
from pacmarket.report import wording
from pacmarket.report.wording import bullets
from pacmarket.util.display import as_text
from pacmarket.util.names import count_with_noun, join_with_and, printable

# The preview's example of a share to hold out.
_HOLDOUT = 0.2
# The default of `learn`.
_DELTA = 0.05
# The preview's example of a useful bound.
_EPSILON = 0.05


@as_text.register
def _survey(survey: Survey) -> str:
    count = len(survey.questions)
    market = survey.market
    if survey.shared:
        unit = "bundle"
    else:
        unit = "pair"
    held = round(_HOLDOUT * count)
    if survey.shared:
        what = f"{count_with_noun(count, 'bundle')} for everybody"
    else:
        what = f"{count_with_noun(count, 'question')} in all"
    lines = [
        "Nobody will be able to afford a bundle that they valued above their own.",
        "From the number of answers: "
        + wording.loss_bound(sample_bound(market, count, _DELTA), unit, _DELTA, 0),
        f"With --holdout {_HOLDOUT}, if none of the {held:,} held out is violated: "
        + wording.loss_bound(held_out_bound(0, held, _DELTA), unit, _DELTA, 0),
        f"A bound of {_EPSILON:.0%} takes {held_out_needed(_EPSILON, _DELTA):,} held-out {unit}s without a "
        f"violation, or {samples_needed(market, _EPSILON, _DELTA):,} to learn from.",
    ]
    if repeats := count - len(set(survey.questions)):
        lines.append(
            f"{count_with_noun(repeats, 'question')} came up again. The file asks each once, and its answer "
            "counts for every draw."
        )
    lines.append("A second survey, to check the outcome on, needs another seed.")
    return "\n".join(
        [
            f"Survey: {what}, {count_with_noun(market.n_players, 'player')}. If all are answered:",
            *bullets(lines),
        ]
    )


@as_text.register
def _questions(asked: Questions) -> str:
    what = {"compare": "comparison", "value": "value", "spot": "random comparison"}[asked.kind]
    players = count_with_noun(len({question.player for question in asked}), "player")
    if asked.kind == "spot":
        why = "they can afford no other bundle"
    else:
        why = "no answer is likely to change their bundle, or they gave none"
    rest = ""
    if asked.settled:
        rest = f" Not asked, since {why}: {join_with_and(list(map(printable, asked.settled)), 6)}."
    again = len(asked) - len({(one.player, frozenset(one[1:3])) for one in asked})
    repeats = ""
    if again:
        repeats = f" {again:,} came up again by chance, and each needs its own answer."
    return f"Questions: {count_with_noun(len(asked), what)} for {players}.{repeats}{rest}"
