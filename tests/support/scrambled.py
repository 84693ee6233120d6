"""Known answers, written in each layout under headers of random letters, so that only the structure can guide."""

import csv
import io
import random
import string
import warnings
from collections import Counter

import pacmarket as pm

SHAPES = ("grid", "choices", "long", "ranking")
_FIRST_NAMES = ["Ada", "Ben", "Cy", "Di", "Eli", "Fay", "Gus", "Hana", "Ivo", "Jo", "Kai", "Lu"]
_LAST_NAMES = ["Kern", "Roux", "Vogt", "Petit"]
_GOODS = ["Clay", "Drums", "Judo", "Radio", "Chess", "Kiln", "Robots", "Choir"]


def _random_word(rng):
    return "".join(rng.choices(string.ascii_lowercase, k=rng.randint(6, 9)))


def _best_first(ratings):
    return sorted(ratings, key=ratings.get, reverse=True)


def _answer_columns(rng, shape, ratings_by_person, goods):
    """Return the columns of answers, each as a header and its cells, and the person in each row."""
    people = list(ratings_by_person)
    if shape == "grid":
        columns = [(good, [ratings_by_person[person].get(good, "") for person in people]) for good in goods]
        return columns, people
    rankings = [_best_first(ratings_by_person[person]) for person in people]
    if shape == "choices":
        columns = [(_random_word(rng), [ranking[place] for ranking in rankings]) for place in range(3)]
        return columns, people
    if shape == "ranking":
        return [(_random_word(rng), [" > ".join(ranking) for ranking in rankings])], people
    rows = [(person, good, rating) for person in people for good, rating in ratings_by_person[person].items()]
    row_people, row_goods, row_ratings = zip(*rows, strict=True)
    return [(_random_word(rng), row_goods), (_random_word(rng), row_ratings)], row_people


def _stray_columns(rng, people, row_people):
    """Return up to two columns that hold no answers: a school class, a remark or an address."""
    cell_makers = [
        lambda: rng.choice(["7a", "7b", "8a"]),
        lambda: " ".join(_random_word(rng) for _ in range(rng.randint(8, 14))) + ".",
        lambda: f"{_random_word(rng)}@example.org",
    ]
    columns = []
    for make_cell in rng.sample(cell_makers, rng.randint(0, 2)):
        cells = {person: make_cell() for person in people}
        columns.append((_random_word(rng), [cells[person] for person in row_people]))
    return columns


def scrambled_file(seed):
    """Return a file's text, and each person's goods from best to worst."""
    rng = random.Random(seed)
    shape = SHAPES[seed % len(SHAPES)]
    goods = rng.sample(_GOODS, rng.randint(4, 8))
    full_names = [(first, last) for first in _FIRST_NAMES for last in _LAST_NAMES]
    people = rng.sample(full_names, rng.randint(6, 14))
    ratings_by_person = {
        person: dict(zip(rng.sample(goods, 3), rng.sample(range(10, 100), 3), strict=True))
        for person in people
    }
    answer_columns, row_people = _answer_columns(rng, shape, ratings_by_person, goods)
    name_columns = [(_random_word(rng), [" ".join(person) for person in row_people])]
    if rng.random() < 0.3:
        name_columns = [(_random_word(rng), [person[part] for person in row_people]) for part in (0, 1)]

    # Choices under meaningless headers have only their order to go by, so a block of columns stays together.
    blocks = [name_columns, answer_columns]
    blocks += [[column] for column in _stray_columns(rng, people, row_people)]
    rng.shuffle(blocks)
    columns = [[header, *cells] for block in blocks for header, cells in block]

    text = io.StringIO()
    csv.writer(text).writerows(zip(*columns, strict=True))
    rankings = {" ".join(person): _best_first(ratings) for person, ratings in ratings_by_person.items()}
    return text.getvalue(), rankings


def _wanted_goods(response):
    """Return the goods that one person was read to want, best first."""
    if response.ranks:
        return sorted(response.ranks, key=response.ranks.get)
    return [good for good in _best_first(response.ratings) if response.ratings[good] > 0]


def verdict(seed, path):
    """Write one file to `path` and read it back. Return 'right', 'error', 'asked' or 'misread'.

    'asked' means that the result was wrong, but a warning showed how the file had been read.
    """
    text, true_rankings = scrambled_file(seed)
    path.write_text(text)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            answers = pm.read_answers(path)
        except pm.InputError:
            return "error"
    # Names are not compared, since people may be called by their address, or by one name that tells them apart.
    rankings = Counter(tuple(_wanted_goods(response)) for response in answers.responses.values())
    if rankings == Counter(map(tuple, true_rankings.values())):
        return "right"
    if any("As it was read" in str(warning.message) for warning in caught):
        return "asked"
    return "misread"
