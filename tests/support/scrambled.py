"""Known answers, written in each layout under headers of random letters."""

import csv
import io
import random
import string
import warnings
from collections import Counter

import pacmarket as pm

SHAPES = ("grid", "choices", "long", "ranking")
_FIRST = ["Ada", "Ben", "Cy", "Di", "Eli", "Fay", "Gus", "Hana", "Ivo", "Jo", "Kai", "Lu"]
_LAST = ["Kern", "Roux", "Vogt", "Petit", "Okafor", "Lind", "Sato", "Diaz"]
_GOODS = ["Clay", "Drums", "Judo", "Radio", "Chess", "Kiln", "Robots", "Choir"]


def _word(rng):
    return "".join(rng.choices(string.ascii_lowercase, k=rng.randint(6, 9)))


def _columns(rng, shape, liked, goods):
    """The columns of answers, and the person in each row."""
    people = list(liked)
    if shape == "grid":
        return [(good, [liked[who].get(good, "") for who in people]) for good in goods], people
    ordered = {who: sorted(own, key=own.get, reverse=True) for who, own in liked.items()}
    if shape == "choices":
        return [(_word(rng), [ordered[who][place] for who in people]) for place in range(3)], people
    if shape == "ranking":
        return [(_word(rng), [" > ".join(ordered[who]) for who in people])], people
    rows = [(who, good, rating) for who in people for good, rating in liked[who].items()]
    named, rated = [row[1] for row in rows], [row[2] for row in rows]
    return [(_word(rng), named), (_word(rng), rated)], [row[0] for row in rows]


def written(seed):
    """A file's text, and each person's goods from best to worst."""
    rng = random.Random(seed)
    shape = SHAPES[seed % len(SHAPES)]
    goods = rng.sample(_GOODS, rng.randint(4, 8))
    people = rng.sample([(first, last) for first in _FIRST for last in _LAST[:4]], rng.randint(6, 14))
    liked = {
        who: dict(zip(rng.sample(goods, 3), rng.sample(range(10, 100), 3), strict=True)) for who in people
    }
    answers, rows = _columns(rng, shape, liked, goods)
    blocks = [[(_word(rng), [" ".join(who) for who in rows])], answers]
    if rng.random() < 0.3:
        blocks[0] = [(_word(rng), [who[part] for who in rows]) for part in (0, 1)]
    strays = {
        "class": lambda: rng.choice(["7a", "7b", "8a"]),
        "remark": lambda: " ".join(_word(rng) for _ in range(rng.randint(8, 14))) + ".",
        "address": lambda: f"{_word(rng)}@example.org",
    }
    for make in rng.sample(list(strays.values()), rng.randint(0, 2)):
        own = {who: make() for who in people}
        blocks.append([(_word(rng), [own[who] for who in rows])])
    # Choices under meaningless headers have only their order to go by, so a block stays together.
    rng.shuffle(blocks)
    columns = [column for block in blocks for column in block]
    text = io.StringIO()
    csv.writer(text).writerows(zip(*([header, *cells] for header, cells in columns), strict=True))
    return text.getvalue(), {
        " ".join(who): sorted(own, key=own.get, reverse=True) for who, own in liked.items()
    }


def verdict(seed, path):
    """'right', 'error', 'asked' for the warning that shows a reading, or else 'misread'."""
    text, truth = written(seed)
    path.write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answers = pm.read_answers(path)
        except pm.InputError:
            return "error"
    found = []
    for own in answers.responses.values():
        found.append(
            sorted(own.ranks, key=own.ranks.get) or sorted(own.ratings, key=own.ratings.get, reverse=True)
        )
        found[-1] = [good for good in found[-1] if own.ranks or own.ratings[good] > 0]
    # People may be called by their address, or by one name where that tells them apart.
    if found == list(truth.values()) or Counter(map(tuple, found)) == Counter(map(tuple, truth.values())):
        return "right"
    if any("As it was read" in str(warning.message) for warning in caught):
        return "asked"
    return "misread"
