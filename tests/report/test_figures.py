"""The figures of experiments can show any name."""

import warnings

import pytest

import pacmarket as pm
from pacmarket.report import figures


def test_letters_that_the_usual_font_lacks_get_another_or_a_warning():
    import matplotlib as mpl

    with warnings.catch_warnings(action="error"), figures.styled(["\N{MATHEMATICAL BOLD CAPITAL A}"]):
        assert len(mpl.rcParams["font.family"]) == 2
    with pytest.warns(pm.PacMarketWarning, match="No installed font"), figures.styled(["\U0010fffd"]):
        pass
