"""Small markets whose pages once gave a false reason. `test_chains` confirms every sentence in random ones."""

from pathlib import Path

import pacmarket as pm
from tests.support.case_folders import NEW_MARKET, allocate_in_current_folder


def why(path, player):
    return pm.explain(pm.load_outcome(path), player).why


def test_the_winner_of_the_lottery_is_told_that_the_aim_came_first(here, run):
    allocate_in_current_folder(run, "pages/draw-number", "--aim total --seed 4")
    assert "aim, which weighs everybody's answers and comes before the draw, gave A to Bo." in why(
        "outcome.json", "Ann"
    )
    assert "in the draw" not in why("outcome.json", "Ann")
    run("publish outcome.json --out site --withhold")
    assert "gave A to others" in Path("site/private/Ann.html").read_text()


def test_a_good_that_a_teammate_wanted_is_not_blamed_on_minimums(here, run):
    summary = allocate_in_current_folder(run, "pages/team-reasons", "--aim market").stdout
    (unlucky,) = [player for player in ("Ann", "Bo") if "did not ask" in why("outcome.json", player)]
    explanation = pm.explain(pm.load_outcome("outcome.json"), unlucky)
    assert "but you get the same as your team" in explanation.why
    assert "You are together with" in explanation.why
    assert "minimum" not in summary + str(explanation)


def test_somebody_who_had_to_give_way_is_told_why_it_was_them(here, run):
    allocate_in_current_folder(run, "pages/no-other-way")
    run(f"amend outcome.json new_answers.csv {NEW_MARKET}")
    amended = pm.load_outcome("amended.json")
    (loser,) = [change.player for change in amended.changes if change.reason == "needed"]
    budgets = dict(zip(amended.market.players, amended.budgets, strict=True))
    assert loser == min(["Bo", "Cy"], key=budgets.get)
    assert "Somebody had to give way" in why("amended.json", loser)
    assert "as late in the draw as possible" in why("amended.json", loser)
