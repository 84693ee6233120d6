"""Short ways to look at what the product says."""

import pacmarket as pm


def on_one_line(text):
    """Return the text of anything with single spaces, so that a test does not depend on where lines are wrapped."""
    return " ".join(str(text).split())


def violation_kinds(outcome, evidence, **options):
    """Check an outcome against answers or samples, and return the set of the kinds of violation that are found."""
    return {violation.kind for violation in pm.check(outcome, evidence, **options).violations}


def inexact_players(outcome):
    """Return the players who can afford a bundle that they prefer to their own."""
    return [player for player, is_exact in outcome.exact.items() if not is_exact]


def exact_share(outcome):
    """Return the share of the players who hold the best bundle that they can afford."""
    return 1 - len(inexact_players(outcome)) / len(outcome.exact)


def total_value(outcome):
    """Return the sum of the players' values for their own bundles."""
    return sum(standing.value for standing in outcome.standings)
