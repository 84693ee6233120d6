"""Two small questionnaires for the tests of the server, and the steps that people take in them."""

from http import HTTPStatus

from tests.support.paths import EXAMPLES
from tests.support.serving import hidden_fields

ELECTIVES = EXAMPLES / "electives"
# The options of `serve` for eight players, from Ada and Ben on, and eight goods, from Algebra and Botany on.
ELECTIVES_OPTIONS = ("--goods", ELECTIVES / "goods.csv", "--players", ELECTIVES / "players.csv")

# What an organiser pastes into the set-up page. Ben's name looks like an address, and Drums clashes with Film.
PUPILS = 'pupil,e-mail\nAda,ada@example.org\n"Ben, <x@example.org>",ben@example.org\nCy,\n'
WORKSHOPS = "workshop,places,days,time\nClay,1,Tue,1:00 PM - 2:00 PM\nDrums,2,Wed,09:00-10:00\nFilm,2,Wed,09:30-10:30\n"


def rate(server, player, *ratings):
    """Submit a player's ratings of the first few goods, and return the reply."""
    form = {f"g{good}": rating for good, rating in enumerate(ratings)}
    return server.post(server.links[player] + "ratings", **form)


def apply_draft(server):
    """Press the button of the set-up page that puts the saved draft into effect, and return the reply."""
    _, _, form = server.get(server.organiser + "setup").text.partition('action="apply"')
    return server.post(server.organiser + "apply", **hidden_fields(form))


def open_workshops(server, **terms):
    """Set up and open a questionnaire for the pupils and the workshops, with further fields of the set-up page."""
    form = {"players_text": PUPILS, "goods_text": WORKSHOPS, "max_goods": 2} | terms
    assert server.post(server.organiser + "draft", **form).status == HTTPStatus.SEE_OTHER
    assert apply_draft(server).status == HTTPStatus.SEE_OTHER
    return server
