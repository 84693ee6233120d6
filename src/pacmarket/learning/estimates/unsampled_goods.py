"""Judging whether players want the goods that are in none of their own samples.

A good may be missing from a player's samples by chance, and is then as likely to be wanted as any other. Or the
samples may have been drawn from the player's shortlist, and then the missing goods are unwanted. The two cases look
different: samples from a shortlist keep returning to the same few goods.

Ecologists meet the same problem when they count species. Chao's estimator says that if f1 species were seen once
and f2 were seen twice, about f1**2 / (2 * f2) more would turn up with further sampling.
"""

import numpy as np

from pacmarket.valuations.panels import Panel

# If the estimator accounts for less than this share of the missing goods, the samples come from shortlists.
_SHORTLIST_THRESHOLD = 0.25


def interest_in_unsampled_goods(panels: list[Panel]) -> float:
    """Return the share of the goods missing from players' samples that are missing by chance, from 0 to 1.

    Args:
        panels: The samples, with a panel for each group of players who valued the same bundles.
    """
    # How often each good appears in each panel.
    counts = np.array(
        [np.bincount(panel.members.goods, minlength=panel.n_goods) for panel in panels if len(panel)]
    )
    # A good that nobody was asked about says nothing of tastes, and nor do a few blanks (a fifth) in a shared survey.
    n_missing_for_some = ((counts == 0) & counts.any(axis=0)).sum()
    if n_missing_for_some <= counts.size / 5:
        return 1.0
    seen_once = (counts == 1).sum()
    seen_twice = (counts == 2).sum()
    missing_by_chance = seen_once**2 / (2 * (seen_twice + 1))
    share = missing_by_chance / (counts == 0).sum()
    if share < _SHORTLIST_THRESHOLD:
        return 0.0
    return min(float(share), 1.0)
