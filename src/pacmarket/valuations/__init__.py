"""The valuation classes: what each proves from samples, and what contradicts it."""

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
