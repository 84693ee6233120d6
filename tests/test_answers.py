"""Answers in every layout, and the files that once were misread."""

import io
import re
import warnings
import zipfile
from datetime import date, timedelta
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import pacmarket as pm

MARKET = pm.Market({"Ann": 2, "Bo": 1}, ["Clay", "Drums", "Film"])
RATED = {"Ann": {"Clay": 5, "Drums": 2}, "Bo": {"Drums": 4, "Film": 3}}
RANKED = {"Ann": {"Clay": 1, "Drums": 2}, "Bo": {"Drums": 1, "Film": 2}}
TICKED = {"Ann": {"Clay": 1, "Drums": 1}, "Bo": {"Drums": 1, "Film": 1}}
IDS = '"{""ImportId"":""startDate""}","{""ImportId"":""finished""}",' + ",".join(
    ['"{""ImportId"":""QID""}"'] * 4
)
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
        f"How much? - Film\n{IDS}\n2026-01-05 09:00:00,True,Ann,5,2,\n2026-01-05 "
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


def read(text, market=None, name="answers.csv", **options):
    Path(name).write_text(text, "utf-8")
    with warnings.catch_warnings(action="ignore"):
        return pm.read_answers(name, market, **options)


def said(answers, kind="ratings"):
    return {player: getattr(own, kind) for player, own in answers.responses.items()}


@pytest.mark.parametrize("market", [None, MARKET], ids=["alone", "with the market"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_gives_the_same_answers(here, layout, market):
    kind, expected, text = LAYOUTS[layout]
    answers = read(text, market)
    assert said(answers, kind) == expected
    assert sorted(answers.goods) == list(MARKET.goods)


def test_frames_dicts_and_folders(here):
    columns = {"player": ["Ann", "Bo"], "Clay": [5, None], "Drums": [2, 4], "Film": [None, 3]}
    for source in (RATED, columns, pl.DataFrame(columns), pd.DataFrame(columns), pd.DataFrame(RATED).T):
        assert said(pm.read_answers(source)) == RATED
    Path("in").mkdir()
    for player, own in RATED.items():
        Path("in", f"{player}.csv").write_text(
            "good,rating\n" + "".join(f"{g},{x}\n" for g, x in own.items())
        )
    assert said(pm.read_answers("in")) == RATED
    with pytest.warns(pm.PacMarketWarning, match="several files"):
        assert said(pm.read_answers(["in", {"Bo": {"Film": 9}}]))["Bo"] == {"Drums": 4, "Film": 9}


def test_preflib(here):
    head = "".join(f"# ALTERNATIVE NAME {at}: {name}\n" for at, name in enumerate(MARKET.goods, 1))
    assert said(read(f"{head}2: {{1,3}},2\n1: 2", name="a.toi"), "ranks") == {
        **{voter: {"Clay": 1, "Film": 1, "Drums": 2} for voter in "12"},
        "3": {"Drums": 1},
    }
    (own,) = read(f"# DATA TYPE: cat\n{head}1: 3,{{}},{{1}}", name="bids.txt").responses.values()
    assert (own.ratings, own.never) == ({"Film": 2, "Clay": 0}, {"Drums"})
    for text, words in ((f"{head}1: 1,4", "row 4"), (f"# NUMBER VOTERS: 2\n{head}1: 1", "header says 2")):
        with pytest.raises(pm.InputError, match=words):
            read(text, name="a.soi")


def test_scales_and_what_blanks_mean(here):
    assert said(read("player,a,b,c\nann,No,MAYBE,love it", scale="no,maybe,love it")) == {
        "ann": {"a": 0, "b": 1, "c": 2}
    }
    assert said(read("player,a,b\nann,1,7", scale="1-7")) == {"ann": {"a": 0, "b": 6}}
    market, text = pm.Market({"ann": 1}, list("abcde")), "player,a,b,c,d,e\nann,4,0,-2,never,"
    bundles = {
        blank: pm.allocate(market, read(text, blank=blank)).bundles["ann"]
        for blank in ("unwanted", "unknown")
    }
    assert bundles == {"unwanted": ("a",), "unknown": ("a", "e")}
    needy = pm.Market({"ann": 1}, list("abcde"), min_goods=3)
    assert pm.allocate(needy, read(text)).bundles["ann"] == ("a", "b", "e")
    assert pm.allocate(needy, read(text, blank="never")).bundles["ann"] == ("a", "b", "c")


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("player,Clay,Drums\nAnn,1,2\nBo,2,1", {}, "may be ranks.*--ranks or --ratings"),
        ("player,good,preference\nAnn,Clay,1\nAnn,Film,2", {}, "may be ranks"),
        ("player,Wishes\nAnn,Clay;Drums", {}, "may be rankings.*--ranks or --ratings"),
        ("player,Clay,Drums\nAnn,8,2", {"scale": "1-7"}, "row 2, column 'Clay': '8' is not on the scale"),
        ("player,Clay,Drums\nAnn,yes,mabye", {"scale": "no,maybe,yes"}, "column 'Drums': 'mabye'"),
        ("player,Clay,Drums\nAnn,good,bad", {}, "--scale"),
        ("player,Clay,Drums\nAnn,,\nBo,,", {}, "there are no answers"),
        ("player,Clay,Drums\n", {}, "there are no answers"),
        ("Ann,5,2\nBo,4,4", {}, "no header was found"),
        ("player,Clay,Drum\nAnn,5,2", {}, "no good 'Drum'. Did you mean 'Drums'"),
        ("player,choice 1\nAnne,Clay", {}, "row 2.*no player 'Anne'. Did you mean 'Ann'"),
        ("player,Clay,clay\nAnn,5,2", {}, "'clay' is repeated"),
        ("player,budget,Clay\nAnn,5,2", {}, "'budget' is no answer"),
        ("name,email,Clay\nAnn,a@x,5\nAnn,b@x,2", {}, "row 3.*two people"),
        ('player,Clay,Drums\nAnn,"7"5,2', {}, "row 2: a double quote"),
        (
            'player,Clay,note\nAnn,7,"late\nBo,3,early"\n',
            {},
            "row 2: a double quote takes in the rows up to 3",
        ),
    ],
)
def test_what_cannot_be_known_is_refused(here, text, options, words):
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        read(text, MARKET, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Your name,Rate [Clay],Rate [Film]\n,5,2\n,4,3", "column 'Your name': it is empty"),
        ("Rate [Clay],Rate [Film]\n5,2\n4,3", "no column for the player"),
        ("1st choice,2nd choice\nClay,Film\nFilm,Clay", "no column for the player"),
        ("Top choice,Second choice\nClay,Drums\nDrums,Clay", "no column for the player"),
        ("Clay,Drums,Film\nyes,no,yes\nyes,no,no", "no column for the player"),
        ("player,good,rating\n,Clay,5\n,Film,2", "column 'player': it is empty"),
        ("player,score\nAnn,5\nAnn,2", "no column for the good"),
        ("workshop,Ann,Bo\n,5,2\n,4,3", "row 2, column 'workshop': the name is missing"),
        ("player,first,prefers\nAnn,Clay,first", "need a column called 'second'"),
        ("player,first,second,prefers\nAnn,Clay,,first\nBo,Film,,same", "column 3: this column is empty"),
        ("first,second,prefers\nClay,Film,first", "no column for the player"),
        ("player,Clay,Film\nAnn,about 5,2\nBo,,3", "row 2, column 'Clay': 'about 5'"),
    ],
)
def test_without_a_market_no_column_stands_in_for_a_missing_one(here, text, words):
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        read(text)


@pytest.mark.parametrize("market", [None, MARKET], ids=["alone", "with the market"])
@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("workshop,Enrl Capacity,Ann,Bo\nClay,2,5,4\nDrums,3,1,0", "Enrl Capacity"),
        ("name,Clay,Drums,Max shifts\nAnn,5,4,2\nBo,0,7,1", "Max shifts"),
        ("name,Clay,Drums,Max\nAnn,5,4,2\nBo,0,7,1", "Max"),
        ("name,Clay,Drums,How many do you want?\nAnn,5,4,2\nBo,0,7,1", "How many do you want"),
        ("name,Rate [Clay],Rate [Film],At most\nAnn,5,4,one\nBo,0,7,two", "At most"),
        ("name,choice 1,max courses\nAnn,Clay,2\nBo,Film,1", "max courses"),
        ("name,choice 1,Only mornings\nAnn,Clay,yes\nBo,Film,", "Only mornings"),
        ("player,good,rating,seats\nAnn,Clay,5,2\nBo,Clay,7,2", "seats"),
        ("name,Clay,Drums\nAnn,5,4\nBo,0,7\nCapacity,2,3", "Capacity"),
        ("name,Clay,Drums\nAnn,5,4\nBo,0,7\nAverage,2.5,5.5", "Average"),
        ("workshop,Ann,Bo\nClay,5,4\nDrums,0,7\nMax number of workshops,2,1", "Max number of workshops"),
    ],
)
def test_a_rule_among_the_answers_is_neither_a_name_nor_passed_over(here, text, label, market):
    with pytest.raises(pm.InputError, match=f"'{label}"):
        read(text, market)


@pytest.mark.parametrize("market", [None, MARKET], ids=["alone", "with the market"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('name,Which can you NOT attend?\nAnn,"Clay, Film"\nBo,Drums', "only what people cannot take"),
        (
            'name,Which would you rather avoid?\nAnn,"Clay, Film"\nBo,Drums',
            "not clear whether they are wanted",
        ),
        (
            "name,choice 1,Least liked choice 1\nAnn,Clay,Film\nBo,Film,Clay",
            "not clear whether they are wanted",
        ),
        ("name,Papers (conflicts)\nAnn,Clay\nBo,Drums", "not clear whether they are wanted"),
        ('name,Tick some (those you cannot do)\nAnn,"Clay, Film"', "not clear whether they are wanted"),
        ("name,choice 1,Last year\nAnn,Clay,Film\nBo,Film,Clay", "'Last year' names goods"),
        ("name,Unable to come [Clay],Unable to come [Film]\nAnn,x,\nBo,,x", "what people do not want"),
        ("name,Clay,Film\nAnn,1 - Most liked,5 - Least\nBo,4,2", "say that 1 is best"),
        ("name,Clay,Film\nAnn,50%,0.3", "row 2, column 'Clay': '50%' is a percentage"),
    ],
)
def test_no_question_is_read_the_wrong_way_round(here, text, words, market):
    with pytest.raises(pm.InputError, match=words):
        read(text, market)


def test_what_people_cannot_take_is_barred_alone_or_beside_their_wishes(here):
    alone = read('name,Which can\u2019t you attend?\nAnn,"Clay, Film"\nBo,', MARKET, blank="unknown")
    assert said(alone) == {"Ann": {"Drums": 1}, "Bo": {"Clay": 1, "Drums": 1, "Film": 1}}
    beside = pm.read_answers([RATED, "answers.csv"], MARKET)
    assert said(beside) == RATED | {"Ann": {"Drums": 2}}
    assert said(beside, "never")["Ann"] == {"Clay", "Film"}


def test_a_flag_against_the_questions_words_counts_with_a_warning(here):
    Path("answers.csv").write_text("name,Score (1 = best) [Clay]\nAnn,2")
    with pytest.warns(pm.PacMarketWarning, match="says that 1 is best"):
        assert said(pm.read_answers("answers.csv", ranks=False)) == {"Ann": {"Clay": 2}}


def test_names_that_only_resemble_rules_are_read(here):
    assert said(read("good,Max,Min,Suma\nPool,5,4,0\nMaximum likelihood,0,7,3")) == {
        "Max": {"Pool": 5, "Maximum likelihood": 0},
        "Min": {"Pool": 4, "Maximum likelihood": 7},
        "Suma": {"Pool": 0, "Maximum likelihood": 3},
    }
    assert said(read("Cohort,Conflict studies,Film\nMax,5,4")) == {"Max": {"Conflict studies": 5, "Film": 4}}
    assert said(read("name,How many tokens? [Clay],Tokens [Film]\nAnn,5,4")) == {
        "Ann": {"Clay": 5, "Film": 4}
    }
    assert said(read('name,Tick at most 2\nAnn,"Clay, Drums"\nBo,"Drums, Film"')) == TICKED
    listed = pm.Market({"Ann": 1}, ["Budget", "Average"])
    assert said(read("name,Budget,Average\nAnn,5,7", listed)) == {"Ann": {"Budget": 5, "Average": 7}}


@pytest.mark.parametrize("market", [None, MARKET], ids=["alone", "with the market"])
def test_conflicts_beside_a_grid_are_barred(here, market):
    ann, bo = read("name,Clay,Drums,Conflicts\nAnn,5,4,clay\nBo,0,7,", market).responses.values()
    assert (ann.ratings, ann.never, bo.never) == ({"Drums": 4}, {"Clay"}, set())
    with pytest.raises(pm.InputError, match=r"row 2, column 'Conflicts'.*no good 'Cley'"):
        read("name,Clay,Drums,Conflicts\nAnn,5,4,Cley\nBo,0,7,", market)


def test_numbers_about_people_are_no_goods(here):
    Path("answers.csv").write_text("name,Student number,Year,Clay,Drums,Average\nAnn,20031,2,5,4,4.5")
    with pytest.warns(pm.PacMarketWarning, match="not used: 'Year', 'Average'"):
        answers = pm.read_answers("answers.csv")
    assert said(answers) == {"Ann": {"Clay": 5, "Drums": 4}}


def test_the_flag_settles_ranks_or_ratings(here):
    text = "player,Clay,Drums\nann,1,2\nBO,2,1"
    for ranks, first in ((True, "Clay"), (False, "Drums")):
        market = pm.Market({"Ann": 2, "Bo": 1}, ["Clay", "Drums"], max_goods=1)
        assert pm.allocate(market, read(text, market, ranks=ranks)).bundles["Ann"] == (first,)
    assert "Ranks are added up" in str(pm.allocate(MARKET, read(text, MARKET, ranks=True)))


def test_a_rating_that_stands_out_is_pointed_to_but_a_scale_of_ones_own_is_not(here, recwarn):
    rows = "".join(f"p{i},{i % 10},7,10\n" for i in range(40))
    Path("answers.csv").write_text(f"player,a,b,c\n{rows}ann,77,3,5\nbo,900,400,100")
    pm.read_answers("answers.csv")
    assert [re.search(r"row \d+, column '.': \d+", str(one.message))[0] for one in recwarn] == [
        "row 42, column 'a': 77"
    ]


def test_a_missing_column_is_not_called_a_missing_header(here):
    Path("samples.csv").write_text("who,what,how much\nann,a,3")
    with pytest.raises(pm.InputError, match="a needed column is missing"):
        pm.read_input("samples.csv", "players.csv")


def test_dates_merged_cells_and_odd_columns(here):
    with xlsxwriter.Workbook("goods.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("C1:D1", "Spring")
        sheet.write_row("C3", ["shift", "copies"])
        sheet.write_column("C4", [date(2026, 5, 1), date(2026, 5, 2)])
        sheet.merge_range("D4:D5", 3)
    with pytest.warns(pm.PacMarketWarning, match="above the header"):
        market = pm.read_market({"ann": 1}, "goods.xlsx")
    assert (market.goods, market.copies.tolist()) == (("2026-05-01", "2026-05-02"), [3, 3])
    bundle = pl.Series([["a", "b"]], dtype=pl.Array(pl.String, 2))
    pl.DataFrame({"player": ["ann"], "bundle": bundle, "value": [2], "took": [timedelta(3)]}).write_parquet(
        "s.parquet"
    )
    with pytest.warns(pm.PacMarketWarning, match="not used: 'took'"):
        assert pm.read_input("s.parquet", {"ann": 1}).market.goods == ("a", "b")


@pytest.mark.parametrize("encoding", ["utf-32-le", "utf-32-be", "utf-16-be"])
@pytest.mark.parametrize("named", [True, False])
def test_wide_encodings_without_a_mark(here, encoding, named):
    Path("players.csv").write_text("player,budget\nZoë,5\n", encoding)
    options = pm.ReadOptions(encoding=encoding[:6] if named else None)
    assert pm.read_market("players.csv", "goods.csv", options).players == ("Zoë",)


def test_cells_without_an_address_count_toward_the_limit(here):
    xlsxwriter.Workbook(plain := io.BytesIO()).close()
    cell = "<c><v>1</v></c>"
    rows = f'<sheetData><row>{cell * 2000}</row><row r="1000000">{cell}</row></sheetData>'.encode()
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile("goods.xlsx", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"<sheetData/>", rows))
    with pytest.raises(pm.LimitError, match="cells"):
        pm.read_market("players.csv", "goods.xlsx")
