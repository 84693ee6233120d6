"""The same answers are read from every layout of a table."""

from collections import Counter

import pytest

import pacmarket as pm
from tests.support import scrambled
from tests.support.answer_tables import (
    MARKET,
    RANKED,
    RATED,
    TICKED,
    by_player,
    read_text,
    with_and_without_market,
)
from tests.support.paths import CASES

# The third header row of an export from Qualtrics.
IMPORT_IDS = '"{""ImportId"":""startDate""}","{""ImportId"":""finished""}",' + ",".join(
    ['"{""ImportId"":""QID""}"'] * 4
)
# For each layout: the field of a response that it fills, the expected answers, and the file's text.
LAYOUTS = {
    "grid": ("ratings", RATED, "Wer,Clay,Drums,Film\nAnn,5,2,\nBo,,4,3"),
    "no corner": ("ratings", RATED, ",Clay,Drums,Film\nAnn,5,2,\nBo,-,4,3"),
    "title": ("ratings", RATED, "Autumn term\n\nname;Clay;Drums;Film\nAnn;5;2,0;\nBo;;4;3"),
    "by good": ("ratings", RATED, "workshop,Ann,Bo\nClay,5,\nDrums,2,4\nFilm,,3"),
    "goods last": ("ratings", RATED, "Bo,Ann,workshop\n,5,Clay\n4,2,Drums\n3,,Film"),
    "names last": ("ratings", RATED, "Film,Drums,Clay,student\n,2,5,Ann\n3,4,,Bo"),
    "odd digits": ("ratings", RATED, "player,Clay,Drums,Film\nAnn,5e0,2,\nBo,,4,\uff13"),
    "curly dash": (
        "ratings",
        RATED,
        "StartDate,Q1,Q2_1,Q2_2,Q2_3\nStart Date,Your name,Rate \u2013 Clay,Rate \u2013 Drums,Rate \u2013 Film\n"
        "2026-01-05,Ann,5,2,\n2026-01-05,Bo,,4,3",
    ),
    "typography": ("ranks", RANKED, "name,choice \uff11,choice 2\nAnn,Clay,Drums\nBo,\uff24rums.,Film"),
    "long": ("ratings", RATED, "pupil,activity,score\nAnn,Clay,5\nAnn,Drums,2\nBo,Drums,4\nBo,Film,3"),
    "labelled": ("ratings", RATED, "player,Clay,Drums,Film\nAnn,5 - Love it,2 (meh),\nBo,,4,3"),
    "google": (
        "ratings",
        RATED,
        "Timestamp,Email Address,Your name,Rate [Clay],Rate [Drums],Rate [Film],Any comments?\n"
        "1/25/2026 9:00:00,a@x,Ann,5,2,,thanks\n1/5/2026 9:00:00,a@x,Ann,1,1,1,\n1/6/2026 9:00:00,b@x,Bo,,4,3,",
    ),
    "microsoft": (
        "ratings",
        RATED,
        "ID,Start time,Completion time,Email,Name,What is your name?,Clay,Drums,Film\n"
        "1,1/5/26 9:00:00,1/5/26 9:01:00,anonymous,,Ann,5,2,\n2,1/5/26 9:00:00,1/5/26 9:02:00,anonymous,,Bo,,4,3",
    ),
    "qualtrics": (
        "ratings",
        RATED,
        "StartDate,Finished,Q1,Q2_1,Q2_2,Q2_3\nStart Date,Finished,Your name,How much? - Clay,How much? - Drums,"
        f"How much? - Film\n{IMPORT_IDS}\n2026-01-05 09:00:00,True,Ann,5,2,\n2026-01-05 "
        "09:00:00,True,Bo,,4,3\n2026-01-06 09:00:00,False,Bo,,,",
    ),
    "long ranks": ("ranks", RANKED, "student,course,rank\nAnn,Clay,1\nAnn,Drums,2\nBo,Drums,1\nBo,Film,2"),
    "grid of ranks": ("ranks", RANKED, "player,Rank [Clay],Rank [Drums],Rank [Film]\nAnn,1,2,\nBo,,1,2"),
    "ordinals": ("ranks", RANKED, "player,Clay,Drums,Film\nAnn,1st choice,2nd choice,\nBo,,First,Second"),
    "choices": (
        "ranks",
        RANKED,
        "student,2nd preference,1st preference,choice 3\nAnn,Drums,Clay,Clay\nBo,Film,Drums,none",
    ),
    "one cell": ("ranks", RANKED, "name,Rank the workshops\nAnn,Clay;Drums;\nBo,Drums;Film;"),
    "arrows": ("ranks", RANKED, "name,Wishes\nAnn,Clay > Drums\nBo,Drums > Film"),
    "ticks": ("ratings", TICKED, 'name,Tick all that you like\nAnn,"Clay, Drums"\nBo,"Drums, Film"'),
    "percent": ("ratings", RATED, "name,Clay,Drums,Film\nAnn,5%,2 %,\nBo,,4%,3%"),
    "stars": (
        "ratings",
        RATED,
        "name,Clay,Drums,Film\nAnn,\u2605\u2605\u2605\u2605\u2605,\u2605\u2605\u2606,\nBo,,4,\u2b50\u2b50\u2b50",
    ),
    "1 is best": (
        "ranks",
        RANKED,
        "name,Rate (1 = best) [Clay],Rate (1 = best) [Drums],Rate (1 = best) [Film]\nAnn,1,2,\nBo,,1,2",
    ),
    "1 is worst": (
        "ratings",
        RATED,
        "name,"
        + ",".join(f"Rank from 1 (not at all) to 5 [{good}]" for good in MARKET.goods)
        + "\nAnn,5,2,\nBo,,4,3",
    ),
    "top and backup": (
        "ranks",
        {"Ann": {"Clay": 1, "Drums": 2}, "Bo": {"Drums": 1, "Film": 3}},
        "name,Top pick,Second,Backup\nAnn,Clay,Drums,\nBo,Drums,,Film",
    ),
    "reasons": (
        "ranks",
        RANKED,
        "name,Choice 1,Why choice 1?,Choice 2\nAnn,Clay,Clay,Drums\nBo,Drums,fun,Film",
    ),
    "instructions": (
        "ranks",
        RANKED,
        'name,"Rank from most to least liked, and skip what you cannot attend"\nAnn,Clay;Drums\nBo,Drums;Film',
    ),
    "numbered": ("ranks", RANKED, 'name,Ranking\nAnn,"1. Clay, 2. Drums"\nBo,1) Drums 2) Film'),
    "nothing picked": (
        "ranks",
        RANKED,
        "name,choice 1,choice 2,choice 3\nAnn,Clay,Drums,-- Select --\nBo,Drums,Film,Don't mind",
    ),
    "preview": (
        "ratings",
        RATED,
        "Response Type,name,Clay,Drums,Film\nSurvey Preview,me,1,1,1\nIP Address,Ann,5,2,\nIP Address,Bo,,4,3",
    ),
    "crosses": ("ratings", TICKED, "name,Clay,Drums,Film\nAnn,x,X,\nBo,,x,x"),
}


@with_and_without_market
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_answers(here, layout, market):
    field, expected, text = LAYOUTS[layout]
    answers = read_text(text, market)
    assert by_player(answers, field) == expected
    assert sorted(answers.goods) == list(MARKET.goods)


@pytest.mark.slow
def test_no_scrambled_file_is_misread_in_silence_and_most_are_read_rightly(tmp_path):
    verdicts = Counter(scrambled.verdict(seed, tmp_path / "answers.csv") for seed in range(200))
    assert verdicts["misread"] == 0
    assert verdicts["right"] >= 160


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(
            "good,Max,Min,Suma\nPool,5,4,0\nMaximum likelihood,0,7,3",
            {
                "Max": {"Pool": 5, "Maximum likelihood": 0},
                "Min": {"Pool": 4, "Maximum likelihood": 7},
                "Suma": {"Pool": 0, "Maximum likelihood": 3},
            },
            id="people called Max and Min",
        ),
        pytest.param(
            "Cohort,Conflict studies,Film\nMax,5,4",
            {"Max": {"Conflict studies": 5, "Film": 4}},
            id="a course about conflict",
        ),
        pytest.param(
            "name,How many tokens? [Clay],Tokens [Film]\nAnn,5,4",
            {"Ann": {"Clay": 5, "Film": 4}},
            id="tokens for each good",
        ),
        pytest.param(
            'name,Tick at most 2\nAnn,"Clay, Drums"\nBo,"Drums, Film"', TICKED, id="a limit on ticks"
        ),
    ],
)
def test_names_that_only_resemble_rules_are_read(here, text, expected):
    assert by_player(read_text(text)) == expected


def test_a_good_of_the_market_may_be_named_like_a_rule(here):
    market = pm.Market({"Ann": 1}, ["Budget", "Average"])
    answers = read_text("name,Budget,Average\nAnn,5,7", market)
    assert by_player(answers) == {"Ann": {"Budget": 5, "Average": 7}}


def test_numbers_about_people_are_not_taken_for_goods(write_csv):
    write_csv(answers="name,Student number,Year,Clay,Drums,Average\nAnn,20031,2,5,4,4.5")
    with pytest.warns(pm.PacMarketWarning, match="not used: 'Year', 'Average'"):
        answers = pm.read_answers("answers.csv")
    assert by_player(answers) == {"Ann": {"Clay": 5, "Drums": 4}}


def test_namesakes_stay_apart_however_a_name_is_spaced(here):
    text = (CASES / "easychair" / "answers.csv").read_text()
    answers = read_text(text.replace("Ada Kern", "Ada\u00a0 Kern", 1))
    assert answers.players == ("Ada Kern", "Bo Vogt (2)", "Bo Vogt (3)")
