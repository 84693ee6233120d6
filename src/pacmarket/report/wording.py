"""The guarantee in plain words, the same in the terminal, the notebook and the report."""

import textwrap
from collections.abc import Iterable, Sequence

from pacmarket.model.guarantee import Tally
from pacmarket.model.outcome import Outcome
from pacmarket.util.names import count_with_noun, printable
from pacmarket.util.numbers import format_number, format_percent, round_up

NOT_PROMISED = (
    "It covers bundles drawn as the samples were. A player may still prefer an affordable bundle of a "
    "kind that is rarely or never sampled.",
    "It does not promise the highest total value, or that nobody envies somebody else.",
    "It takes the answers as honest, and does not make honesty each player's best strategy.",
)


def sample_count(tally: Tally) -> str:
    """How many samples there were, in the unit that the loss is counted in."""
    if tally.unit == "bundle":
        return count_with_noun(tally.samples, "sampled bundle")
    return count_with_noun(tally.answers, "answered (player, bundle) pair")


def consistency(tally: Tally, noise: float, empty_for: tuple[int, int], held_out: Tally | None = None) -> str:
    """Whether the outcome is consistent with the samples, in a sentence."""
    if not tally.samples:
        return "There are no samples, so nothing about preferences could be checked."
    if tally.violations:
        return (
            f"Not consistent: in {count_with_noun(tally.violations, 'case')} a player can afford a sample that they "
            f"value above their proven value. That is a loss of {format_percent(tally.loss)} on {sample_count(tally)}."
        )
    if is_empty(empty_for):
        whom = ""
        if empty_for[0] != empty_for[1]:
            whom = f" for {empty_for[0]:,} of {count_with_noun(empty_for[1], 'player')}"
        return (
            f"The guarantee is empty{whom}: a true gain of up to {format_number(2 * noise)} may remain, "
            "which is as much "
            "as any of their answers. For answers this rough, use `pacmarket allocate`."
        )
    beyond = f" by more than noise explains (a true gain of up to {format_number(2 * noise)} may remain)"
    if tally.unit == "bundle":
        which = "a sampled bundle"
    else:
        which = "a bundle in their own samples"
    promise = f"nobody can afford {which} that they prefer to their own{beyond if noise else ''}"
    if held_out is not None and held_out.violations:
        return (
            f"Consistent on the {sample_count(tally)} that it was learned from: among those, {promise}. "
            f"On the held-out samples that fails in {count_with_noun(held_out.violations, 'case')}."
        )
    return f"Consistent: {promise}. Checked on {sample_count(tally)}."


def loss_bound(bound: float, unit: str, delta: float, noise: float) -> str:
    """What a bound on the loss promises, in a sentence."""
    if bound >= 1:
        return "the bound is empty, with too few samples to promise anything about unseen bundles."
    if unit == "bundle":
        event = "fresh bundles will be affordable to some player who prefers them to their own"
    else:
        event = "fresh (player, bundle) pairs will be a bundle that this player can afford and prefers to their own"
    beyond = ""
    if noise:
        beyond = f" by more than {format_number(2 * noise)}"
    return f"with {format_percent(1 - delta)} confidence, at most {format_percent(round_up(bound))} of {event}{beyond}."


def reach(tally: Tally) -> str:
    """How many samples anybody can afford. Where those are few, a low loss says little."""
    caution = ""
    if tally.affordable_share < 0.05:
        caution = " With so few within reach, a low loss says little about the bundles that players could really buy."
    return f"{format_percent(tally.affordable_share)} of the samples are affordable to somebody.{caution}"


def is_empty(empty_for: tuple[int, int]) -> bool:
    """Whether noise leaves nothing to promise to half of the players or more."""
    return 2 * empty_for[0] >= max(empty_for[1], 1)


def promises(outcome: Outcome) -> list[str]:
    """The guarantee of an outcome of `learn`."""
    guarantee = outcome.guarantee
    noise = outcome.noise
    empty_for = outcome.empty_for
    if guarantee is None:
        return ["This outcome carries no guarantee. Check it against samples."]
    learned = guarantee.learned
    held_out = guarantee.held_out
    delta = guarantee.delta
    lines = [consistency(learned, noise, empty_for, held_out)]
    if empty_for[0] == empty_for[1]:
        return lines
    if empty_for[0] and not is_empty(empty_for):
        lines.append(
            f"For {count_with_noun(empty_for[0], 'player')} that is empty, since none of their answers is "
            "larger than such a gain."
        )
    if guarantee.sample_bound is None:
        lines.append("From the number of samples: no bound, since the outcome is not consistent.")
    else:
        lines.append(
            "From the number of samples: " + loss_bound(guarantee.sample_bound, learned.unit, delta, noise)
        )
    if held_out is not None and guarantee.held_out_bound is not None:
        lines.append(
            f"From held-out samples ({sample_count(held_out)}, {count_with_noun(held_out.violations, 'violation')}): "
            + loss_bound(guarantee.held_out_bound, held_out.unit, delta, noise)
        )
    if learned.samples:
        lines.append(reach(learned))
    if guarantee.efficiency_bound is not None:
        lines.append(
            f"Welfare is at least 1/{format_number(1 / guarantee.efficiency_bound)} of the best equilibrium's, "
            f"{guarantee.efficiency_condition}."
        )
    elif guarantee.efficiency_condition:
        lines.append(f"Welfare: {guarantee.efficiency_condition}.")
    return lines


def bullets(lines: Iterable[str]) -> list[str]:
    """A list for the terminal, wrapped."""
    return [
        textwrap.fill(line, 100, initial_indent="  - ", subsequent_indent="    ", break_on_hyphens=False)
        for line in lines
    ]


def sections(*parts: tuple[str, Sequence[str]]) -> list[str]:
    """Lists under headings. Those that are empty are left out."""
    return [
        line for heading, items in parts if items for line in ("", heading, *bullets(map(printable, items)))
    ]
