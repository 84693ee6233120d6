"""Rankings and bids in the formats of PrefLib."""

import pytest

import pacmarket as pm
from tests.support.answer_tables import MARKET, by_player, read_text

NAMES = "".join(f"# ALTERNATIVE NAME {number}: {name}\n" for number, name in enumerate(MARKET.goods, 1))


def test_a_line_stands_for_several_voters_and_braces_mark_ties(here):
    answers = read_text(NAMES + "2: {1,3},2\n1: 2", name="a.toi")
    assert by_player(answers, "ranks") == {
        "1": {"Clay": 1, "Film": 1, "Drums": 2},
        "2": {"Clay": 1, "Film": 1, "Drums": 2},
        "3": {"Drums": 1},
    }


def test_categories_become_ratings_and_a_good_in_none_is_barred(here):
    answers = read_text("# DATA TYPE: cat\n" + NAMES + "1: 3,{},{1}", name="bids.txt")
    (response,) = answers.responses.values()
    assert response.ratings == {"Film": 2, "Clay": 0}
    assert response.never == {"Drums"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param(f"{NAMES}1: 1,4", "row 4", id="unknown good"),
        pytest.param(f"# NUMBER VOTERS: 2\n{NAMES}1: 1", "header says 2", id="too few voters"),
        pytest.param("# DATA TYPE: soi\n1: 1,2", "names no alternatives", id="no names"),
        pytest.param(
            NAMES.replace("Film", "Clay") + "1: 1", "two alternatives have one name", id="namesakes"
        ),
        pytest.param(f"{NAMES}one: 1,2", "row 4", id="no count"),
    ],
)
def test_a_damaged_file_is_refused(here, text, words):
    with pytest.raises(pm.InputError, match=words):
        read_text(text, name="a.soi")
