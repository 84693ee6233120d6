"""A number such as 1,234 is read only when something shows what its comma or point means."""

import numpy as np
import pytest

import pacmarket as pm

pytestmark = pytest.mark.filterwarnings("ignore::pacmarket.PacMarketWarning")

AMBIGUOUS = 'player,bundle,value\nNA,tea,"1,234"\n'


def test_an_ambiguous_number_is_refused_with_the_option_that_settles_it(read_samples):
    with pytest.raises(pm.InputError, match=r"row 2, column 'value': '1,234' is ambiguous.*--decimal"):
        read_samples(AMBIGUOUS)


@pytest.mark.parametrize(("mark", "value"), [("point", 1234), ("comma", 1.234)])
def test_the_decimal_option_settles_an_ambiguous_number(read_samples, mark, value):
    assert np.nanmax(read_samples(AMBIGUOUS, decimal=mark).values) == value


def test_another_number_in_the_file_settles_an_ambiguous_number(read_samples):
    assert np.nanmax(read_samples(AMBIGUOUS + "007,tea,2.5").values) == 1234


def test_a_point_is_the_decimal_mark_in_a_file_with_commas_between_cells(read_samples):
    assert np.nanmax(read_samples("player,bundle,value\nNA,tea,1.234").values) == 1.234


def test_a_point_is_ambiguous_in_a_file_with_semicolons_between_cells(read_samples):
    with pytest.raises(pm.InputError, match="ambiguous"):
        read_samples("player;bundle;value\nNA;tea;1.234")
