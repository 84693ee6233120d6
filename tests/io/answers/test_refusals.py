"""A table of answers that could be misread is refused, with a message that says why."""

import pytest

import pacmarket as pm
from tests.support.answer_tables import MARKET, read_text, with_and_without_market


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        pytest.param(
            "player,Clay,Drums\nAnn,1,2\nBo,2,1",
            {},
            "may be ranks.*--ranks or --ratings",
            id="grid of ranks or ratings",
        ),
        pytest.param(
            "player,good,preference\nAnn,Clay,1\nAnn,Film,2",
            {},
            "may be ranks",
            id="rows of ranks or ratings",
        ),
        pytest.param(
            "player,Wishes\nAnn,Clay;Drums",
            {},
            "may be rankings.*--ranks or --ratings",
            id="ranking or ticks",
        ),
        pytest.param(
            "player,Clay,Drums\nAnn,8,2",
            {"scale": "1-7"},
            "row 2, column 'Clay': '8' is not on the scale",
            id="number off the scale",
        ),
        pytest.param(
            "player,Clay,Drums\nAnn,yes,mabye",
            {"scale": "no,maybe,yes"},
            "column 'Drums': 'mabye'",
            id="word off the scale",
        ),
        pytest.param("player,Clay,Drums\nAnn,good,bad", {}, "--scale", id="words without a scale"),
        pytest.param("player,Clay,Drums\nAnn,,\nBo,,", {}, "there are no answers", id="only blanks"),
        pytest.param("player,Clay,Drums\n", {}, "there are no answers", id="only a header"),
        pytest.param("Ann,5,2\nBo,4,4", {}, "no header was found", id="no header"),
        pytest.param(
            "player,Clay,Drum\nAnn,5,2", {}, "no good 'Drum'. Did you mean 'Drums'", id="misspelt good"
        ),
        pytest.param(
            "player,choice 1\nAnne,Clay",
            {},
            "row 2.*no player 'Anne'. Did you mean 'Ann'",
            id="misspelt player",
        ),
        pytest.param("player,Clay,clay\nAnn,5,2", {}, "'clay' is repeated", id="repeated good"),
        pytest.param(
            "player,budget,Clay\nAnn,5,2", {}, "'budget' is no answer", id="budget among the answers"
        ),
        pytest.param("name,email,Clay\nAnn,a@x,5\nAnn,b@x,2", {}, "row 3.*two people", id="namesakes"),
        pytest.param('player,Clay,Drums\nAnn,"7"5,2', {}, "row 2: a double quote", id="stray quote"),
        pytest.param(
            'player,Clay,note\nAnn,7,"late\nBo,3,early"\n',
            {},
            "row 2: a double quote takes in the rows up to 3",
            id="quote across rows",
        ),
    ],
)
def test_an_unclear_or_faulty_table_is_refused(here, text, options, words):
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        read_text(text, MARKET, **options)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param(
            "Your name,Rate [Clay],Rate [Film]\n,5,2\n,4,3",
            "column 'Your name': it is empty",
            id="empty names",
        ),
        pytest.param(
            "Rate [Clay],Rate [Film]\n5,2\n4,3", "no column for the player", id="ratings without players"
        ),
        pytest.param(
            "1st choice,2nd choice\nClay,Film\nFilm,Clay",
            "no column for the player",
            id="choices without players",
        ),
        pytest.param(
            "Top choice,Second choice\nClay,Drums\nDrums,Clay",
            "no column for the player",
            id="top choices without players",
        ),
        pytest.param(
            "Clay,Drums,Film\nyes,no,yes\nyes,no,no", "no column for the player", id="ticks without players"
        ),
        pytest.param(
            "player,good,rating\n,Clay,5\n,Film,2", "column 'player': it is empty", id="rows with empty names"
        ),
        pytest.param("player,score\nAnn,5\nAnn,2", "no column for the good", id="rows without goods"),
        pytest.param(
            "workshop,Ann,Bo\n,5,2\n,4,3", "row 2, column 'workshop': the name is missing", id="empty goods"
        ),
        pytest.param(
            "player,first,prefers\nAnn,Clay,first", "need a column called 'second'", id="no second bundle"
        ),
        pytest.param(
            "player,first,second,prefers\nAnn,Clay,,first\nBo,Film,,same",
            "column 3: this column is empty",
            id="empty second bundle",
        ),
        pytest.param(
            "first,second,prefers\nClay,Film,first",
            "no column for the player",
            id="comparisons without players",
        ),
        pytest.param(
            "player,Clay,Film\nAnn,about 5,2\nBo,,3",
            "row 2, column 'Clay': 'about 5'",
            id="words among numbers",
        ),
    ],
)
def test_without_a_market_no_column_stands_in_for_a_missing_one(here, text, words):
    with pytest.raises(pm.InputError, match=f"(?s){words}"):
        read_text(text)


@with_and_without_market
@pytest.mark.parametrize(
    ("text", "label"),
    [
        pytest.param(
            "workshop,Enrl Capacity,Ann,Bo\nClay,2,5,4\nDrums,3,1,0", "Enrl Capacity", id="capacity column"
        ),
        pytest.param("name,Clay,Drums,Max shifts\nAnn,5,4,2\nBo,0,7,1", "Max shifts", id="max shifts"),
        pytest.param("name,Clay,Drums,Max\nAnn,5,4,2\nBo,0,7,1", "Max", id="max"),
        pytest.param(
            "name,Clay,Drums,How many do you want?\nAnn,5,4,2\nBo,0,7,1",
            "How many do you want",
            id="how many",
        ),
        pytest.param(
            "name,Rate [Clay],Rate [Film],At most\nAnn,5,4,one\nBo,0,7,two", "At most", id="at most"
        ),
        pytest.param("name,choice 1,max courses\nAnn,Clay,2\nBo,Film,1", "max courses", id="max courses"),
        pytest.param(
            "name,choice 1,Only mornings\nAnn,Clay,yes\nBo,Film,", "Only mornings", id="only mornings"
        ),
        pytest.param("player,good,rating,seats\nAnn,Clay,5,2\nBo,Clay,7,2", "seats", id="seats"),
        pytest.param("name,Clay,Drums\nAnn,5,4\nBo,0,7\nCapacity,2,3", "Capacity", id="capacity row"),
        pytest.param("name,Clay,Drums\nAnn,5,4\nBo,0,7\nAverage,2.5,5.5", "Average", id="average row"),
        pytest.param(
            "workshop,Ann,Bo\nClay,5,4\nDrums,0,7\nMax number of workshops,2,1",
            "Max number of workshops",
            id="maximum row",
        ),
    ],
)
def test_a_rule_among_the_answers_is_neither_a_name_nor_passed_over(here, text, label, market):
    with pytest.raises(pm.InputError, match=f"'{label}"):
        read_text(text, market)


@with_and_without_market
@pytest.mark.parametrize(
    ("text", "words"),
    [
        pytest.param(
            'name,Which can you NOT attend?\nAnn,"Clay, Film"\nBo,Drums',
            "only what people cannot take",
            id="cannot attend",
        ),
        pytest.param(
            'name,Which would you rather avoid?\nAnn,"Clay, Film"\nBo,Drums',
            "not clear whether they are wanted",
            id="rather avoid",
        ),
        pytest.param(
            "name,choice 1,Least liked choice 1\nAnn,Clay,Film\nBo,Film,Clay",
            "not clear whether they are wanted",
            id="least liked",
        ),
        pytest.param(
            "name,Papers (conflicts)\nAnn,Clay\nBo,Drums", "not clear whether they are wanted", id="conflicts"
        ),
        pytest.param(
            'name,Tick some (those you cannot do)\nAnn,"Clay, Film"',
            "not clear whether they are wanted",
            id="negation in brackets",
        ),
        pytest.param(
            "name,choice 1,Last year\nAnn,Clay,Film\nBo,Film,Clay", "'Last year' names goods", id="last year"
        ),
        pytest.param(
            "name,Unable to come [Clay],Unable to come [Film]\nAnn,x,\nBo,,x",
            "what people do not want",
            id="unable to come",
        ),
        pytest.param(
            "name,Clay,Film\nAnn,1 - Most liked,5 - Least\nBo,4,2",
            "say that 1 is best",
            id="labels say 1 is best",
        ),
        pytest.param(
            "name,Clay,Film\nAnn,50%,0.3",
            "row 2, column 'Clay': '50%' is a percentage",
            id="percentages among fractions",
        ),
    ],
)
def test_no_question_is_read_the_wrong_way_round(here, text, words, market):
    with pytest.raises(pm.InputError, match=words):
        read_text(text, market)
