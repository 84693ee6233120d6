"""The sentences in which an outcome of `learn` states what its guarantees rest on.

The proven values rest on the declared class of valuations and on the accuracy of the answers. The bounds on unseen
bundles also need the samples to be random draws. docs/explanation/guarantees.md says what happens if one is false.
"""

from pacmarket.model.samples import Samples
from pacmarket.util.numbers import format_number
from pacmarket.valuations.class_registry import CLASSES


def describe_assumptions(samples: Samples, valuation: str, noise: float) -> tuple[str, ...]:
    """Return a sentence each on the class of valuations, on the answers' accuracy, and on how samples were drawn."""
    on_class = f"Every player's values are {valuation}: {CLASSES[valuation].meaning}."
    if noise:
        on_accuracy = f"Each answer is within {format_number(noise)} of the truth."
    else:
        on_accuracy = "The answers are exact."
    return on_class, on_accuracy, _describe_sampling(samples)


def _describe_sampling(samples: Samples) -> str:
    """Return what must be true of the samples' origin. Questions that `ask` chose are not random, and are left out."""
    drawn = samples.drawn
    # `who` is set if each sample was put to one player only.
    what_was_drawn = "bundles" if drawn.who is None else "(player, bundle) pairs"
    text = (
        f"For the bounds on unseen bundles: the sampled {what_was_drawn} were drawn at random, independently, "
        "and fresh ones are drawn in the same way."
    )
    if not drawn.complete:
        text += " Whether a question is answered does not depend on the answer."
    if samples.chosen is not None:
        text += " Chosen questions do not count as draws."
    return text
