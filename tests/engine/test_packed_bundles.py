"""Bundles that are packed into bits behave like rows of booleans."""

import numpy as np
import pytest

from pacmarket.engine.packed_bundles import (
    bundle_costs,
    bundle_sizes,
    distinct_rows,
    pack,
    pack_lists,
    to_lists,
    unpack,
)
from pacmarket.engine.subsets import nestings


@pytest.mark.parametrize("k", [1, 63, 64, 65, 300])
def test_packed_bundles_agree_with_plain_ones(k):
    rng = np.random.default_rng(k)
    bundles = rng.random((150, k)) < rng.choice([2 / k, 0.5, 1 - 1 / k], (150, 1))
    bundles[::7], bundles[:, -1] = bundles[0], bundles[:, -1] | ~bundles.any(axis=1)
    packed, prices = pack(bundles), rng.random(k)
    assert (unpack(packed, k) == bundles).all()
    assert (bundle_sizes(packed) == bundles.sum(axis=1)).all()
    assert (pack_lists([np.flatnonzero(row).tolist() for row in bundles], k) == packed).all()
    assert np.allclose(bundle_costs(*to_lists(packed), prices), bundles @ prices)
    firsts, position = distinct_rows(packed)
    assert len(firsts) == len(np.unique(bundles, axis=0))
    assert (bundles[firsts][position] == bundles).all()

    packed = packed[bundle_sizes(packed) > 0]
    sets = [set(np.flatnonzero(row)) for row in unpack(packed, k)]
    found = [
        (t, s)
        for b in nestings(packed)
        for t, s in zip(np.repeat(b.inner, np.diff(b.start)), b.outer, strict=True)
    ]
    assert sorted(found) == [(t, s) for t in range(len(sets)) for s in range(len(sets)) if sets[t] < sets[s]]
