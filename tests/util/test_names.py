"""Looking up the names that people type, and writing names in messages."""

import pytest

import pacmarket as pm
from pacmarket.util.names import NameIndex, join_with_and, quoted

GOODS = NameIndex("good", ["Café", "ART-101", "Ann's choir", "7"])


@pytest.mark.parametrize(
    ("typed", "position"),
    [
        pytest.param("Café", 0, id="exact"),
        pytest.param("CAFÉ", 0, id="case"),
        pytest.param("Cafe\u0301", 0, id="decomposed accent"),
        pytest.param(" \u200bCafé\u00a0", 0, id="invisible characters"),
        pytest.param("Café.", 0, id="full stop"),
        pytest.param("art 101", 1, id="space for a hyphen"),
        pytest.param("ART\u2013101", 1, id="dash for a hyphen"),
        pytest.param("Ann\u2019s choir", 2, id="curly apostrophe"),
        pytest.param("\uff17", 3, id="full-width digit"),
        pytest.param(7, 3, id="integer"),
        pytest.param(7.0, 3, id="number from a spreadsheet"),
    ],
)
def test_a_name_is_matched_however_it_was_typed(typed, position):
    assert GOODS.require_match(typed, "--cancel") == position


def test_a_misspelt_name_is_refused_with_its_place_the_closest_name_and_the_remedy():
    with pytest.raises(pm.InputError) as caught:
        GOODS.require_match("ART-102", "--cancel")
    assert str(caught.value) == (
        "--cancel: there is no good 'ART-102'. Did you mean 'ART-101'? Correct the name, or add it to the goods."
    )


def test_no_name_is_suggested_if_none_is_close():
    with pytest.raises(pm.InputError, match=r"no good 'Judo'\. Correct the name"):
        GOODS.require_match("Judo", "--cancel")


def test_a_typed_name_that_fits_two_names_is_refused_but_each_exact_name_is_found():
    players = NameIndex("player", ["Jo-Ann", "Jo Ann"])
    assert players.require_match("Jo-Ann", "--leave") == 0
    assert players.require_match("Jo Ann", "--leave") == 1
    with pytest.raises(pm.InputError, match="no player 'jo ann'"):
        players.require_match("jo ann", "--leave")


def test_an_integer_stands_for_a_position_only_if_that_is_allowed():
    assert GOODS.require_match(2, "cancel", allow_position=True) == 2
    with pytest.raises(pm.InputError, match="no good '2'"):
        GOODS.require_match(2, "cancel")


def test_an_integer_that_is_a_name_is_never_taken_for_a_position():
    assert NameIndex("good", ["1", "0"]).require_match(0, "cancel", allow_position=True) == 1


@pytest.mark.parametrize("name", [-1, 4, "2", 2.0], ids=["negative", "past the end", "text", "float"])
def test_only_an_integer_within_the_list_is_a_position(name):
    with pytest.raises(pm.InputError, match="there is no good"):
        GOODS.require_match(name, "cancel", allow_position=True)


def test_the_strict_lookup_ignores_only_what_nobody_can_see():
    assert GOODS.position(" Cafe\u0301", "prices") == 0
    with pytest.raises(pm.InputError, match="prices: there is no good 'café'"):
        GOODS.position("café", "prices")


def test_a_date_finds_the_name_with_midnight_that_version_0_1_stored():
    assert NameIndex("good", ["a", "2026-05-01 00:00:00"]).find("2026-05-01") == 1


def test_a_quoted_name_is_cut_short_and_cannot_control_a_terminal():
    assert quoted("x" * 500) == f"'{'x' * 77}...'"
    assert quoted("a\x1b[2J") == r"'a\x1b[2J'"


@pytest.mark.parametrize(
    ("items", "text"),
    [("", ""), ("a", "a"), ("ab", "a and b"), ("abc", "a, b and c"), ("abcd", "a, b and 2 more")],
)
def test_a_list_is_cut_short_only_if_that_hides_at_least_two_items(items, text):
    assert join_with_and(list(items), max_shown=2) == text
