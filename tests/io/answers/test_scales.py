"""What the cells of a table mean: scales, blanks, and whether numbers are ranks or ratings."""

import re

import pytest

import pacmarket as pm
from tests.support.answer_tables import MARKET, by_player, read_text

EVERY_KIND_OF_CELL = "player,a,b,c,d,e\nann,4,0,-2,never,"
RANKS_OR_RATINGS = "player,Clay,Drums\nann,1,2\nBO,2,1"


def test_a_scale_of_words_counts_up_from_zero_whatever_their_case(here):
    answers = read_text("player,a,b,c\nann,No,MAYBE,love it", scale="no,maybe,love it")
    assert by_player(answers) == {"ann": {"a": 0, "b": 1, "c": 2}}


def test_a_scale_of_numbers_is_shifted_to_start_at_zero(here):
    assert by_player(read_text("player,a,b\nann,1,7", scale="1-7")) == {"ann": {"a": 0, "b": 6}}


@pytest.mark.parametrize(("blank", "bundle"), [("unwanted", ("a",)), ("unknown", ("a", "e"))])
def test_a_good_left_blank_is_given_only_if_blank_means_unknown(here, blank, bundle):
    market = pm.Market({"ann": 1}, list("abcde"))
    answers = read_text(EVERY_KIND_OF_CELL, blank=blank)
    assert pm.allocate(market, answers).bundles["ann"] == bundle


@pytest.mark.parametrize(
    ("options", "bundle"),
    [
        pytest.param({}, ("a", "b", "e"), id="default"),
        pytest.param({"blank": "never"}, ("a", "b", "c"), id="never"),
    ],
)
def test_a_minimum_is_filled_with_a_blank_before_a_negative_rating_unless_it_is_barred(here, options, bundle):
    market = pm.Market({"ann": 1}, list("abcde"), min_goods=3)
    answers = read_text(EVERY_KIND_OF_CELL, **options)
    assert pm.allocate(market, answers).bundles["ann"] == bundle


@pytest.mark.parametrize(("ranks", "favourite"), [(True, "Clay"), (False, "Drums")], ids=["ranks", "ratings"])
def test_the_flag_settles_whether_numbers_are_ranks_or_ratings(here, ranks, favourite):
    market = pm.Market({"Ann": 2, "Bo": 1}, ["Clay", "Drums"], max_goods=1)
    answers = read_text(RANKS_OR_RATINGS, market, ranks=ranks)
    assert pm.allocate(market, answers).bundles["Ann"] == (favourite,)


def test_the_summary_says_that_ranks_are_added_up_when_players_take_several_goods(here):
    answers = read_text(RANKS_OR_RATINGS, MARKET, ranks=True)
    assert "Ranks are added up" in str(pm.allocate(MARKET, answers))


def test_a_flag_that_contradicts_the_question_wins_with_a_warning(write_csv):
    write_csv(answers="name,Score (1 = best) [Clay]\nAnn,2")
    with pytest.warns(pm.PacMarketWarning, match="says that 1 is best"):
        answers = pm.read_answers("answers.csv", ranks=False)
    assert by_player(answers) == {"Ann": {"Clay": 2}}


def test_a_rating_that_stands_out_is_warned_of_but_a_personal_scale_is_not(write_csv, recwarn):
    """Ann's 77 looks like a slip for 7, while all of Bo's ratings are large."""
    ordinary_rows = "".join(f"p{number},{number % 10},7,10\n" for number in range(40))
    write_csv(answers=f"player,a,b,c\n{ordinary_rows}ann,77,3,5\nbo,900,400,100")
    pm.read_answers("answers.csv")
    cells = [re.search(r"row \d+, column '.': \d+", str(warning.message))[0] for warning in recwarn]
    assert cells == ["row 42, column 'a': 77"]
