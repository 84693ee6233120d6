"""`serve` on loopback: 700 synthetic players each save ratings and answer 10 comparisons, 50 at a time."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import table
from markets import university

import pacmarket as pm
from tests.support.serving import Server, hidden_fields

PLAYERS = 700
GOODS = 90
COMPARISONS = 10
AT_ONCE = 50
MOST_SECONDS = 480


def visit(server, link, ratings, deadline):
    """Answer as one player. Return each response's seconds and whether it was a save, and the comparisons answered."""
    times = []
    answered = 0
    connection = server.connection()

    def timed(status, method, path, form=None):
        start = time.perf_counter()
        reply = server.request(method, link + path, form, connection)
        times.append((time.perf_counter() - start, method == "POST"))
        assert reply.status == status, reply
        assert start < deadline
        return reply.text

    timed(200, "GET", "")
    timed(303, "POST", "ratings", {f"g{good}": int(ratings.get(f"c{good}", 0)) for good in range(GOODS)})
    while answered < COMPARISONS and (question := hidden_fields(timed(200, "GET", "compare"))):
        timed(303, "POST", "compare", question | {"prefers": ("first", "second")[answered % 2]})
        answered += 1
    connection.close()
    return times, answered


def main(folder):
    """Start a server in the folder, let all the players answer, and print the times."""
    market, answers = university(PLAYERS, GOODS, rated=20)
    pm.ask(pm.allocate(market, answers), answers, questions=1)  # so that the server finds its code compiled
    slots = {good: index for index, group in enumerate(market.groups) for good in group}
    goods = (
        f"{good},{copies},{slots[good]}\n" for good, copies in zip(market.goods, market.copies, strict=True)
    )
    (folder / "goods.csv").write_text("good,copies,groups\n" + "".join(goods))
    (folder / "players.csv").write_text("player\n" + "\n".join(market.players))
    server = Server(
        folder / "site",
        "--goods",
        folder / "goods.csv",
        "--players",
        folder / "players.csv",
        "--max-goods",
        5,
        "--scale",
        "0-7",
    )
    try:
        start = time.perf_counter()
        links = server.links
        with ThreadPoolExecutor(AT_ONCE) as pool:
            visits = list(
                pool.map(
                    lambda p: visit(server, links[p], answers.responses[p].ratings, start + MOST_SECONDS),
                    links,
                )
            )
        taken = time.perf_counter() - start
        times, is_save = np.concatenate([times for times, _ in visits]).T
        stored = [server.download(name).count("\n") - 1 for name in ("ratings.csv", "comparisons.csv")]
    finally:
        server.kill()
    sent = [
        sum(len(response.ratings) for response in answers.responses.values()),
        sum(answered for _, answered in visits),
    ]
    table(
        [
            "responses",
            "comparisons",
            "lost",
            "median, s",
            "95%, s",
            "slowest, s",
            "95% of saves, s",
            "in all, s",
        ],
        [
            [
                f"{len(times):,}",
                f"{sent[1]:,}",
                sum(sent) - sum(stored),
                *(f"{x:.2f}" for x in np.quantile(times, [0.5, 0.95, 1])),
                f"{np.quantile(times[is_save > 0], 0.95):.2f}",
                f"{taken:.0f}",
            ]
        ],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
