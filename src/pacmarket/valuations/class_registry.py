"""The classes of valuations that a user can declare, by the names that `learn` accepts for `valuation`.

Each class says what a player's answers prove about bundles that they were not asked about, and which answers are
impossible. To add one, subclass `Monotone` and list it here.
"""

from pacmarket.valuations.additive import Additive
from pacmarket.valuations.monotone import Monotone
from pacmarket.valuations.single_minded import SingleMinded
from pacmarket.valuations.subadditive import Subadditive
from pacmarket.valuations.submodular import Submodular
from pacmarket.valuations.unit_demand import UnitDemand

CLASSES: dict[str, type[Monotone]] = {
    "unit-demand": UnitDemand,
    "single-minded": SingleMinded,
    "additive": Additive,
    "submodular": Submodular,
    "subadditive": Subadditive,
    "monotone": Monotone,
}
