"""Reading a manager's own tables: lists and grids of shifts, dates, contracts in hours, and rules about time."""

from pathlib import Path

import pytest

import pacmarket as pm
from tests.support.paths import CASES

NURSES = ["Ada", "Ben"]
LIST = (
    "Date,Shift,Start,End,Needed\n{0},Early,07:00,15:00,2\n{0},Night,21:30,07:00,1\n{1},Early,07:00,15:00,3\n"
)
SHIFTS = [
    ("2027-03-02 Early", "2027-03-02", "07:00-15:00", 2, ("Early",)),
    ("2027-03-02 Night", "2027-03-02", "21:30-07:00", 1, ("Night",)),
    ("2027-03-13 Early", "2027-03-13", "07:00-15:00", 3, ("Early",)),
]
ISO_LIST = LIST.format("2027-03-02", "2027-03-13")


def read(shifts, rules=None, nurses=None):
    """Return the market in tables with these texts. The current folder must be a temporary one."""
    for name, text in (("shifts", shifts), ("rules", rules), ("nurses", nurses)):
        Path(f"{name}.csv").write_text(text or "")
    return pm.read_market("nurses.csv" if nurses else NURSES, "shifts.csv", rules=rules and "rules.csv")


def shifts_in(market):
    return list(zip(market.goods, *map(market.rule, ("days", "time", "min_copies", "tags")), strict=True))


@pytest.mark.parametrize(
    "dates",
    [
        ("2027-03-02", "2027-03-13"),
        ("2027/03/02", "2027/3/13"),
        ("2 Mar 2027", "13 March 2027"),
        ('"March 2, 2027"', '"Mar 13th, 2027"'),
        ("02-Mar-27", "13-Mar-27"),
        ("02/03/2027", "13/03/2027"),
        ("3/2/2027", "3/13/2027"),
        ("Tue 2 Mar 2027", "Sat 13 Mar 2027"),
    ],
    ids=lambda dates: dates[0],
)
def test_a_list_of_shifts_may_write_its_dates_in_any_form(here, dates):
    assert shifts_in(read(LIST.format(*dates))) == SHIFTS


@pytest.mark.parametrize(
    "text",
    [
        LIST.replace("\n{0},Night", "\n,Night").format("2027-03-02", "2027-03-13"),
        ISO_LIST.replace("Start,End", "From,To"),
        "Date,Early 07:00-15:00,Night (21:30-07:00)\n2 Mar 2027,2,1\n13 Mar 2027,3,-\n",
        "Early 07:00-15:00,Night 21:30-07:00,Date\n2,1,2\N{NO-BREAK SPACE}Mar 2027\n3,,13 Mar 2027\n",
        "Shift,2027-03-02,2027-03-13\nEarly 07:00-15:00,2,3\nNight 21:30-07:00,1,\n",
        "Shift,Start,End,2027-03-02,2027-03-13\nEarly,07:00,15:00,2,3\nNight,21:30,07:00,1,\n",
    ],
    ids=["blank dates", "from and to", "days down", "days last", "days across", "days across with times"],
)
def test_other_shapes_give_the_same_shifts(here, text):
    assert shifts_in(read(text)) == SHIFTS


def test_the_list_and_the_grid_of_a_whole_ward_give_the_same_market():
    folder = CASES / "rotas" / "short-staffed"
    from_list, from_grid = (
        pm.read_market(folder / "nurses.csv", folder / name, rules=folder / "rules.csv")
        for name in ("shifts.csv", "shifts-as-grid.csv")
    )
    assert shifts_in(from_list) == shifts_in(from_grid)
    assert from_list.copies.tolist() == from_grid.copies.tolist()
    assert from_list.copies.sum() == 98


def test_dates_that_could_have_the_day_or_the_month_first_are_refused(here):
    with pytest.raises(pm.InputError, match="in 02/03/2027, the day or the month may come first"):
        read(LIST.format("02/03/2027", "03/03/2027"))


def test_a_cell_of_a_grid_that_is_no_number_is_refused(here):
    with pytest.raises(pm.InputError, match=r"row 4.*'two' is no number of people"):
        read(
            "Date,Early 07:00-15:00\n2027-03-01,1\n2027-03-02,1\n2027-03-03,two\n2027-03-04,1\n2027-03-05,1\n"
        )


@pytest.mark.parametrize(
    "text",
    [
        "Date,Early 07:00-15:00\n2027-03-01,1\n2027-03-02,1\nTotal,2\n",
        "Date,Shift,Needed\n2027-03-01,Early,1\n2027-03-02,Early,1\n3 Marsh 2027,Early,1\n",
    ],
    ids=["grid", "list"],
)
def test_one_text_that_is_no_date_is_refused_with_its_row(here, text):
    with pytest.raises(pm.InputError, match=r"row 4, column 'Date': .* is not one day"):
        read(text)


def test_a_shift_that_needs_nobody_is_closed(here):
    assert read(ISO_LIST.replace(",3\n", ",0\n")).copies.tolist() == [2, 1, 0]


def test_answers_may_write_a_shifts_date_in_another_form(here):
    market = read(ISO_LIST)
    Path("wishes.csv").write_text("Nurse,2 Mar 2027 Early,2027/03/02 Night\nAda,yes,no\nBen,no,yes\n")
    outcome = pm.allocate(market, pm.read_answers("wishes.csv", market), allow_gaps=True)
    assert "2027-03-02 Night" in outcome.bundles["Ben"]


def test_contracts_in_hours_take_each_shifts_hours_from_its_time(here):
    market = read(ISO_LIST, nurses="Nurse,Max hours\nAda,16\nBen,20\n")
    assert market.rule("credits") == (8, 9.5, 8)


def test_limits_on_credits_do_not_take_them_from_the_times(here):
    with pytest.raises(pm.InputError, match="no good has any"):
        read(ISO_LIST, nurses="Nurse,max_credits\nAda,16\nBen,20\n")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",1,,hours of rst,,", r"count: 'hours of rst' cannot be counted. Did you mean 'hours of rest'"),
        (",1,,days,,-2", r"penalty: -2 is negative. Write the cost"),
        ("Nihgt,1,,days,,", r"'Nihgt'.*Did you mean 'Night'"),
        ("Night,,0,,Erly,", r"then: .*'Erly'.*Did you mean 'Early'"),
        (",,11,hours of rest,,", r"max: hours of rest can only have a min"),
        (",,2.5,days,,", r"max: .*whole number"),
        ("Night,,1,weekends,Early,", r"then: it does not go with a count of weekends"),
    ],
)
def test_a_faulty_rule_is_refused_with_its_row_and_a_remedy(here, row, message):
    with pytest.raises(pm.InputError, match=rf"rules.csv, row 3\b.*{message}"):
        read(ISO_LIST, f"rule,goods,min,max,count,then,penalty\nFine,,,2,days,,\nFaulty,{row}\n")


@pytest.mark.parametrize("count", ["hours", "hours of rest"])
def test_a_rule_about_hours_needs_goods_with_times(here, count):
    with pytest.raises(pm.InputError, match=r"row 2.*'a' has no time. Give the goods a column 'time'"):
        read("shift,days\na,Mon\nb,Tue\n", f"rule,min,count\nHours,8,{count}\n")


def test_a_rule_that_says_each_but_has_no_per_is_pointed_out(here):
    with pytest.warns(pm.PacMarketWarning, match="row 2: per is blank, so 'Two each' is one count"):
        read(ISO_LIST, "rule,max\nTwo each,2\n")


def test_a_comma_between_tags_gets_the_advice_to_use_a_semicolon(here):
    with pytest.raises(pm.InputError, match="semicolon"):
        read(ISO_LIST, 'rule,goods,per,max\nTwo,"Early, Night",player,2\n')


def test_a_column_of_remarks_is_passed_over_and_any_other_is_refused(here):
    assert len(read(ISO_LIST, "rule,max,count,Remarks\nDays,2,days,Agreed in May\n").stated) == 1
    with pytest.raises(pm.InputError, match="'unless' is no part of a rule"):
        read(ISO_LIST, "rule,max,count,unless\nDays,2,days,senior\n")
