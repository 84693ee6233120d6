"""Reading a complete block of ratings, such as the paper takes from MovieLens."""

import numpy as np
import pytest

import pacmarket as pm


@pytest.mark.parametrize(
    ("name", "header", "line"),
    [
        pytest.param("ratings.csv", "userId,movieId,rating,timestamp\n", "{},{},{},964982703", id="csv"),
        pytest.param("ratings.dat", "", "{}::{}::{}::964982703", id="dat"),
        pytest.param("u.data", "", "{}\t{}\t{}\t964982703", id="tabs"),
    ],
)
def test_a_block_is_found_in_each_kind_of_movielens_download(tmp_path, name, header, line):
    """A fifth of all pairs are rated, and a complete block of 50 users and 30 films is hidden among them."""
    rng = np.random.default_rng(0)
    rated = rng.random((150, 120)) < 0.2
    stars = rng.integers(1, 6, (150, 120))
    rated[10:60, 40:70] = True
    lines = [line.format(user, film, stars[user, film]) for user, film in np.argwhere(rated)]
    path = tmp_path / name
    path.write_text(header + "\n".join(lines))
    assert pm.read_ratings(path).table.tolist() == stars[10:60, 40:70].tolist()
    with pytest.raises(pm.InputError, match=r"largest blocks found are .* and 60 x "):
        pm.read_ratings(path, (60, 30))


@pytest.mark.slow
def test_the_papers_original_file_gives_the_same_ratings_as_its_tidy_copy(data):
    original = pm.read_ratings(
        data / "movielens" / "sellers-original.csv", columns=("rating", "good", "player")
    )
    tidy = pm.read_ratings(data / "movielens" / "sellers.csv")
    assert np.allclose(original.table, tidy.table)


@pytest.mark.slow
def test_the_small_movielens_download_has_no_block_of_the_papers_size(data):
    with pytest.raises(pm.InputError, match=r"largest blocks found are 2\d x 30"):
        pm.read_ratings(data / "movielens" / "ml-latest-small-ratings.csv")


def test_a_nearly_complete_table_is_refused_with_an_example_of_what_it_lacks(write_csv, run):
    rows = [f"p{player},g{good},3" for player in range(6) for good in range(8) if (player, good) != (2, 5)]
    write_csv(ratings="\n".join(["player,good,rating", *rows]))
    message = run("experiment --ratings ratings.csv --out sweep", status=2).stderr
    assert "lacks 1 of its ratings, such as that of 'p2' for 'g5'" in message
