"""Draw the picture of docs/explanation/budgets-and-prices.md from a run of pacmarket on clubs.csv.

Usage: python docs/examples/draw_clubs.py
"""

from itertools import combinations
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

import pacmarket as pm

FOLDER = Path(__file__).parent
PICTURE = FOLDER.parent / "images" / "clubs.png"
HELD, BETTER, NO_BETTER = "#0072b2", "#e69f00", "#c4c4c4"
MEANINGS = {HELD: "the pair that they got", BETTER: "rated higher", NO_BETTER: "rated no higher"}
PAIRS_SHOWN = 7


def draw_pupil(axes: Axes, outcome: pm.Outcome, position: int) -> None:
    """Draw a bar for the price of each of one pupil's favourite pairs, and a line for their budget."""
    market = outcome.market
    ratings = outcome.readings[position].values
    budget = outcome.budgets[position]
    held = tuple(outcome.allocation[position].nonzero()[0])
    values = {pair: sum(ratings[good] for good in pair) for pair in combinations(range(market.n_goods), 2)}
    favourites = sorted(values, key=lambda pair: (-values[pair], pair != held))[:PAIRS_SHOWN]

    labels = []
    for row, pair in enumerate(favourites):
        price = outcome.prices[list(pair)].sum()
        colour = NO_BETTER
        if pair == held:
            colour = HELD
        elif values[pair] > values[held]:
            colour = BETTER
        axes.barh(row, price, color=colour)
        axes.text(150, row, f"costs {price:,.0f}", va="center", color="white" if pair == held else "black")
        labels.append(f"{' + '.join(market.goods[good] for good in pair)}, rated {values[pair]:2.0f}")

    axes.axvline(budget, color="black", linestyle="--")
    axes.text(budget, -0.75, f"budget {budget:,.0f}", ha="center", va="bottom")
    axes.set_title(market.players[position], loc="left", fontweight="bold")
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.4, -0.7)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right"]].set_visible(False)


def main() -> None:
    """Allocate as the page does, and save the picture."""
    answers = pm.read_answers(FOLDER / "clubs.csv")
    market = pm.read_market(answers=answers, max_goods=2)
    outcome = pm.allocate(market, answers)

    figure = Figure(figsize=(7.5, 7.5), layout="constrained")
    panels = figure.subplots(market.n_players, sharex=True)
    for position, axes in enumerate(panels):
        draw_pupil(axes, outcome, position)
    panels[-1].set_xlabel("price of the pair, in tokens")
    panels[-1].xaxis.set_major_formatter("{x:,.0f}")
    legend = [Patch(color=colour, label=meaning) for colour, meaning in MEANINGS.items()]
    figure.legend(handles=legend, loc="outside upper center", ncols=len(legend), frameon=False)
    figure.savefig(PICTURE, dpi=120, metadata={"Software": None})


if __name__ == "__main__":
    main()
