"""The guarantee of an outcome of `learn` in plain words, which are the same in the terminal and on the pages.

The guarantee has two parts. An outcome is *consistent* if nobody can afford a sample that they prefer to their own
bundle. Its *loss*, the probability that a fresh random bundle breaks this, has up to two upper bounds.

If each answer may be off by some *noise*, both parts allow for a true gain of twice the noise. The guarantee is then
*empty* for a player whose answers are all smaller than that. The argument `empty_for` says for how many players it is,
and out of how many.
"""

from pacmarket.model.guarantee import Guarantee, Tally
from pacmarket.model.outcome import Outcome
from pacmarket.util.names import count_with_noun
from pacmarket.util.numbers import format_number, format_percent, round_up

NOT_PROMISED = (
    "It covers bundles drawn as the samples were. A player may still prefer an affordable bundle of a "
    "kind that is rarely or never sampled.",
    "It does not promise the highest total value, or that nobody envies somebody else.",
    "It takes the answers as honest, and does not make honesty each player's best strategy.",
)
# If a smaller share of the samples is affordable, the loss is low however poor the outcome is, and the reader is told.
_MIN_AFFORDABLE_SHARE = 0.05


def describe_guarantee(outcome: Outcome) -> list[str]:
    """Return sentences on the outcome's consistency, its bounds on the loss, and any bound on its welfare."""
    guarantee = outcome.guarantee
    if guarantee is None:
        return ["This outcome carries no guarantee. Check it against samples."]
    empty_for = outcome.empty_for
    n_empty, n_players = empty_for
    sentences = [describe_consistency(guarantee.learned, outcome.noise, empty_for, guarantee.held_out)]
    if n_empty == n_players:
        return sentences
    if n_empty and not _is_mostly_empty(empty_for):
        sentences.append(
            f"For {count_with_noun(n_empty, 'player')} that is empty, since none of their answers is "
            "larger than such a gain."
        )
    sentences += _describe_loss_bounds(guarantee, outcome.noise)
    if guarantee.learned.samples:
        sentences.append(describe_affordable_share(guarantee.learned))
    if guarantee.efficiency_bound is not None:
        sentences.append(
            f"Welfare is at least 1/{format_number(1 / guarantee.efficiency_bound)} of the best equilibrium's, "
            f"{guarantee.efficiency_condition}."
        )
    elif guarantee.efficiency_condition:
        sentences.append(f"Welfare: {guarantee.efficiency_condition}.")
    return sentences


def is_reassuring(outcome: Outcome) -> bool:
    """Return whether there were samples, none is violated, and the noise leaves a promise to most players."""
    guarantee = outcome.guarantee
    if guarantee is None or guarantee.learned.samples <= 0 or guarantee.learned.violations:
        return False
    if guarantee.held_out is not None and guarantee.held_out.violations:
        return False
    return not _is_mostly_empty(outcome.empty_for)


def describe_consistency(
    tally: Tally, noise: float, empty_for: tuple[int, int], held_out: Tally | None = None
) -> str:
    """Return a sentence or two on whether an outcome is consistent with some samples.

    Args:
        tally: How it fared on those samples.
        noise: How far off each answer may be.
        empty_for: For how many players the guarantee is empty, and out of how many.
        held_out: How it fared on the samples that were kept from the learner, if any were.
    """
    if not tally.samples:
        return "There are no samples, so nothing about preferences could be checked."
    if tally.violations:
        return (
            f"Not consistent: in {count_with_noun(tally.violations, 'case')} a player can afford a sample that they "
            f"value above their proven value. That is a loss of {format_percent(tally.loss)} on "
            f"{_count_samples(tally)}."
        )
    max_gain = format_number(2 * noise)
    if _is_mostly_empty(empty_for):
        n_empty, n_players = empty_for
        for_whom = ""
        if n_empty != n_players:
            for_whom = f" for {n_empty:,} of {count_with_noun(n_players, 'player')}"
        return (
            f"The guarantee is empty{for_whom}: a true gain of up to {max_gain} may remain, which is as much "
            "as any of their answers. For answers this rough, use `pacmarket allocate`."
        )

    sample = "a sampled bundle" if tally.unit == "bundle" else "a bundle in their own samples"
    promise = f"nobody can afford {sample} that they prefer to their own"
    if noise:
        promise += f" by more than noise explains (a true gain of up to {max_gain} may remain)"
    if held_out is not None and held_out.violations:
        return (
            f"Consistent on the {_count_samples(tally)} that it was learned from: among those, {promise}. "
            f"On the held-out samples that fails in {count_with_noun(held_out.violations, 'case')}."
        )
    return f"Consistent: {promise}. Checked on {_count_samples(tally)}."


def loss_bound(bound: float, unit: str, delta: float, noise: float) -> str:
    """Return what a bound on the loss promises, as the end of a sentence that follows a colon.

    Args:
        bound: The bound.
        unit: What one sample is: a "bundle" that everybody valued, or a "pair" of a player and a bundle.
        delta: The probability with which the bound may fail.
        noise: How far off each answer may be.
    """
    if bound >= 1:
        return "the bound is empty, with too few samples to promise anything about unseen bundles."
    if unit == "bundle":
        event = "fresh bundles will be affordable to some player who prefers them to their own"
    else:
        event = "fresh (player, bundle) pairs will be a bundle that this player can afford and prefers to their own"
    if noise:
        event += f" by more than {format_number(2 * noise)}"
    return (
        f"with {format_percent(1 - delta)} confidence, at most {format_percent(round_up(bound))} of {event}."
    )


def describe_affordable_share(tally: Tally) -> str:
    """Return a sentence on how many of the samples anybody can afford, with a caution if those are few."""
    text = f"{format_percent(tally.affordable_share)} of the samples are affordable to somebody."
    if tally.affordable_share < _MIN_AFFORDABLE_SHARE:
        text += " With so few within reach, a low loss says little about the bundles that players could really buy."
    return text


def _describe_loss_bounds(guarantee: Guarantee, noise: float) -> list[str]:
    """Return a sentence on the bound from the number of samples, and one on the held-out bound if there is one."""
    if guarantee.sample_bound is None:
        sentences = ["From the number of samples: no bound, since the outcome is not consistent."]
    else:
        promise = loss_bound(guarantee.sample_bound, guarantee.learned.unit, guarantee.delta, noise)
        sentences = [f"From the number of samples: {promise}"]
    held_out = guarantee.held_out
    if held_out is not None and guarantee.held_out_bound is not None:
        violations = count_with_noun(held_out.violations, "violation")
        promise = loss_bound(guarantee.held_out_bound, held_out.unit, guarantee.delta, noise)
        sentences.append(f"From held-out samples ({_count_samples(held_out)}, {violations}): {promise}")
    return sentences


def _count_samples(tally: Tally) -> str:
    """Return a phrase for how many samples there were, in the unit that the loss is counted in."""
    if tally.unit == "bundle":
        return count_with_noun(tally.samples, "sampled bundle")
    return count_with_noun(tally.answers, "answered (player, bundle) pair")


def _is_mostly_empty(empty_for: tuple[int, int]) -> bool:
    """Return whether the noise leaves nothing to promise to half of the players or more."""
    n_empty, n_players = empty_for
    return 2 * n_empty >= max(n_players, 1)
