"""Questions about what people cannot take bar those goods, and are never read as wishes."""

import pytest

import pacmarket as pm
from pacmarket.util import progress
from tests.support.answer_tables import MARKET, RATED, by_player, read_text, with_and_without_market

CANNOT_ATTEND = 'name,Which can\u2019t you attend?\nAnn,"Clay, Film"\nBo,'
# The question is Finnish for "When are you away?", which the reader does not understand.
UNKNOWN_WORDING = 'Nimi,"Milloin olet poissa?"\nAnn,"Mon, Tue"\nBo,Mon\n'


def test_without_wishes_every_good_that_is_not_barred_is_wanted(here):
    answers = read_text(CANNOT_ATTEND, MARKET, blank="unknown")
    assert by_player(answers) == {"Ann": {"Drums": 1}, "Bo": {"Clay": 1, "Drums": 1, "Film": 1}}


def test_barred_goods_are_taken_out_of_the_wishes_of_another_source(write_csv):
    write_csv(answers=CANNOT_ATTEND)
    answers = pm.read_answers([RATED, "answers.csv"], MARKET)
    assert by_player(answers) == RATED | {"Ann": {"Drums": 2}}
    assert answers.responses["Ann"].never == {"Clay", "Film"}


@with_and_without_market
def test_conflicts_beside_a_grid_are_barred(here, market):
    answers = read_text("name,Clay,Drums,Conflicts\nAnn,5,4,clay\nBo,0,7,", market)
    assert answers.responses["Ann"].ratings == {"Drums": 4}
    assert by_player(answers, "never") == {"Ann": {"Clay"}, "Bo": set()}


@with_and_without_market
def test_a_misspelt_conflict_is_refused(here, market):
    with pytest.raises(pm.InputError, match=r"row 2, column 'Conflicts'.*no good 'Cley'"):
        read_text("name,Clay,Drums,Conflicts\nAnn,5,4,Cley\nBo,0,7,", market)


def test_unknown_wording_gives_a_warning_that_shows_how_it_was_read(write_csv):
    write_csv(answers=UNKNOWN_WORDING)
    with pytest.warns(UserWarning, match=r"As it was read, Ann wants Mon.*--column"):
        pm.read_answers("answers.csv", ranks=False)


def test_unknown_wording_bars_the_goods_if_the_user_says_that_they_are_not_wanted(here):
    token = progress.confirmation_handler.set(lambda question: False)
    try:
        answers = read_text(UNKNOWN_WORDING, ranks=False, blank="unknown")
    finally:
        progress.confirmation_handler.reset(token)
    assert answers.responses["Bo"].never == {"Mon"}
