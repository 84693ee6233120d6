"""The words by which headers and cells of answers are understood, in English, German, French and Spanish.

`WORDS` has a set of words for each *meaning*, such as "people" or "ranked". They are in lower case and have no
accents. Some meanings are matched against a whole header, without its spaces (`is_header`), some against each of
its words (`has_word`), and some against cells.
"""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from pacmarket.io.tables import headers

_TABLE = {
    # Whole headers.
    "people": f"{headers.OTHER_PLAYER_WORDS} schuler teilnehmer mitarbeiter eleve etudiant alumno estudiante",
    "things": f"{headers.OTHER_GOOD_WORDS} submission kurs projekt schicht atelier cours sujet taller curso turno",
    "first name": "firstname givenname vorname prenom nombre",
    "last name": "lastname surname familyname nachname familienname nom apellido apellidos",
    "marks": "rank ranking preference pref priority choice bid points interest bewertung puntuacion",
    "times": "timestamp completiontime recordeddate enddate submittedat submitted zeitstempel horodateur marcatemporal"
    " fertigstellungszeit heuredefin horadefinalizacion",
    "added": "startdate starttime lastmodifiedtime ipaddress progress duration responseid recipientlastname"
    " recipientfirstname recipientemail externalreference externaldatareference locationlatitude locationlongitude"
    " userlanguage language username totalpoints quizfeedback total startzeit heurededebut horadeinicio",
    "status": "status responsetype distributionchannel",
    "about people": "year age gpa grade semester",
    "sums": "total totals grandtotal sum average avg mean median",
    # Words in a header.
    "name": "name nom nombre",
    "email": "email mail courriel correo",
    "id": "id number no nr matrikelnummer numero",
    "remark": "comment comments remark remarks feedback phone unnamed kommentar bemerkung commentaire comentario",
    "why": "why reason reasons explain explanation motivation justify justification describe warum pourquoi",
    "choice": "choice choices preference preferences pref priority rank pick wish wishes wunsch wahl choix voeu opcion"
    " preferencia \u5e0c\u671b",
    "ranked": "rank ranks ranking ranked order ordered reihenfolge rang classez classement ordena",
    "rated": "rate rating ratings score scores value values stars points utility worth bewerte bewertung notez valora",
    "ticked": "tick ticked check select apply available availability interested approve approved acceptable can"
    " verfugbar disponible disponibilites disponibilidad",
    "wishful": "like want prefer love keen much",
    "top": "top favourite favorite best preferred",
    "backup": "backup reserve fallback alternative alternate ersatz",
    "bars": "never cannot unable unavailable conflict conflicts barred impossible away absent abwesend verhindert"
    " indisponible ausente",
    "dislikes": "not avoid least dislike dislikes worst unwanted veto vetoes exclude busy nicht pas",
    # The ends of a scale.
    "best": "best most top highest high first favourite favorite very sehr beste tres meilleur muy mejor",
    "worst": "worst least lowest low not nicht pas nada peor",
    # Cells.
    "trial": "surveypreview surveytest preview test spam",
    "yes": "yes y x true ok \u2713 \u2714 ja oui si",
    "maybe": "maybe (ok) vielleicht",
    "no": "no n false nein non",
    "nothing": "- -- \u2013 \u2014 n/a na none",
}
# The stems of 'first', 'second' and so on, with one entry for each rank.
ORDINALS = (
    "first erst premier primer",
    "second zweit deuxi segund",
    "third dritt troisi tercer",
    "fourth viert quatri cuart",
    "fifth funft cinqui quint",
    *("sixth", "seventh", "eighth", "ninth", "tenth"),
)
WORDS = {meaning: frozenset(words.split()) for meaning, words in _TABLE.items()}
for _meaning, _column in (("people", "player"), ("things", "good")):
    WORDS[_meaning] = headers.SYNONYMS[_column] | {
        word + end for word in WORDS[_meaning] for end in ("", "s", "id", "name")
    }
WORDS["marks"] |= headers.SYNONYMS["value"]
# The cells, in lower case, by which people mean that they give no answer.
NO_ANSWER_WORDS = WORDS["nothing"] | {"", "no answer", "no preference"}


@lru_cache(maxsize=20_000)
def plain(text: str) -> str:
    """Return a text without accents, and with full-width letters and digits as ordinary ones."""
    letters = unicodedata.normalize("NFKD", text.replace("\u0153", "oe"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def is_header(header: str, *meanings: str) -> bool:
    """Return whether a whole header is one of the words with any of these meanings."""
    key = headers.key(plain(header))
    return any(key in WORDS[meaning] for meaning in meanings)


def has_word(texts: str | Iterable[str], *meanings: str) -> bool:
    """Return whether any word of a text, or of several texts, has one of these meanings."""
    if isinstance(texts, str):
        texts = [texts]
    words = {word for text in set(texts) for word in headers.words(plain(text))}
    return any(words & WORDS[meaning] for meaning in meanings)
