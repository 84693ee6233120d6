"""A grid of experiments, cut into batches that give the same rows wherever and whenever they run."""

import hashlib
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pacmarket.engine.threads import one_blas_thread
from pacmarket.experiments import baselines
from pacmarket.experiments.markets import make_truth
from pacmarket.experiments.measures import measure
from pacmarket.experiments.ratings import PAPER_SHAPES, Ratings, synthetic_ratings
from pacmarket.experiments.truth import TRUE_CLASSES, Truth
from pacmarket.learning.learn import learn
from pacmarket.learning.methods import METHODS, learner_for
from pacmarket.model.lottery import draw_budgets
from pacmarket.model.market import Market
from pacmarket.model.outcome import Outcome
from pacmarket.model.samples import Samples
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted, require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for, seed_for

# The loss is measured on as many as in the paper.
FRESH_SAMPLES = 1000
PAPER: dict[str, Any] = {
    "valuations": ("unit-demand", "additive", "submodular"),
    "thresholds": (3, 5, 10),
    "methods": ("direct", "indirect"),
    "distributions": ("size:1", "size:3", "size:5", "size:7", "size:10", "product:0.5"),
    "samples": tuple(5 * 2**doubling for doubling in range(11)),
    "repeats": 100,
}

Method: TypeAlias = str | Callable[..., Any]
Row: TypeAlias = dict[str, Any]


class Batch(NamedTuple):
    """One repeat of one market and class, over every method and sample count of a distribution."""

    market: str
    valuation: str
    threshold: int | None
    repeat: int
    distribution: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """Every combination of these, `repeats` times. The markets are the three synthetic ones unless given.

    A method is a name, or your own learner: a callable `(market, samples)`, which also gets `valuation`
    and `seed` if it has parameters of those names, and returns an `Outcome` or `(allocation, prices)`.
    Give a dict to choose the names under which methods appear.
    """

    markets: Sequence[Ratings] = ()
    valuations: Sequence[str] = PAPER["valuations"]
    methods: Sequence[Method] | Mapping[str, Method] = ("certified", "direct")
    distributions: Sequence[str] = ("size:5",)
    samples: Sequence[int] = (10, 40, 160, 640)
    repeats: int = 5
    thresholds: Sequence[int] = (3,)
    seed: int = 0
    regret: bool = True
    _baselines: dict[Any, Row] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        seed = require_whole_number(self.seed, "seed")
        markets = _several(self.markets) or [
            synthetic_ratings(*s, seed, name) for name, s in PAPER_SHAPES.items()
        ]
        if not all(isinstance(market, Ratings) for market in markets):
            raise InputError(
                "markets: these are not Ratings. Use read_ratings, synthetic_ratings or Ratings."
            )
        methods = self.methods
        if not isinstance(methods, Mapping):
            given = _unique(_several(methods))
            names = [m if isinstance(m, str) else getattr(m, "__name__", type(m).__name__) for m in given]
            _require_distinct("methods", names)
            methods = dict(zip(names, given, strict=True))
        _require_distinct("markets", [market.name for market in markets])
        self.__dict__.update(
            seed=seed,
            markets=tuple(markets),
            methods=dict(methods),
            valuations=_unique(_several(self.valuations)),
            distributions=_unique(str(Distribution.parse(text)) for text in _several(self.distributions)),
            samples=_unique(
                sorted(require_whole_number(count, "samples", 1) for count in _several(self.samples))
            ),
            thresholds=_unique(
                require_whole_number(threshold, "threshold", 1) for threshold in _several(self.thresholds)
            ),
            repeats=require_whole_number(self.repeats, "repeats", 1),
        )
        self._validate()

    def _validate(self) -> None:
        for name in ("valuations", "methods", "distributions", "samples", "thresholds"):
            if not getattr(self, name):
                raise InputError(f"{name}: there are none. Give at least one.")
        for valuation in self.valuations:
            require_choice("valuation", valuation, TRUE_CLASSES)
        for method in self.learners.values():
            if not callable(method):
                require_choice("method", method, METHODS)
        for ratings in self.markets:
            limits.enforce_samples(self.samples[-1], len(ratings.goods), len(ratings.players), "samples")
            for text in self.distributions:
                Distribution.parse(text).require_goods(len(ratings.goods))
        if not any(map(self.methods_for, self.valuations)):
            raise InputError("methods: none of them covers these valuations. Add 'direct' or 'certified'.")
        axes = (self.markets, self._settings, self.distributions, self.samples, self.methods)
        limits.RUNS.enforce(self.repeats * int(np.prod([len(axis) for axis in axes])), "sweep")

    @staticmethod
    def paper(**changes: Any) -> "Sweep":
        """The paper's whole grid, but for the fields given."""
        return Sweep(**(PAPER | changes))

    @property
    def learners(self) -> dict[str, Method]:
        """The methods, by name."""
        assert isinstance(self.methods, dict)
        return self.methods

    def methods_for(self, valuation: str) -> list[str]:
        """The methods that cover this valuation class."""
        return [
            name
            for name, method in self.learners.items()
            if callable(method)
            or learner_for(method, valuation)
            or (method, valuation) == ("indirect", "additive")
        ]

    @property
    def _settings(self) -> list[tuple[str, int | None]]:
        return [
            (valuation, threshold)
            for valuation in self.valuations
            for threshold in (self.thresholds if valuation == "submodular" else [None])
            if self.methods_for(valuation)
        ]

    @property
    def batches(self) -> list[Batch]:
        """The units of work, each of which one worker does whole."""
        return [
            Batch(ratings.name, *setting, repeat, distribution)
            for repeat in range(self.repeats)
            for ratings in self.markets
            for setting in self._settings
            for distribution in self.distributions
        ]

    def description(self) -> dict[str, Any]:
        """What makes this sweep the same as another, as plain JSON."""
        markets = {
            ratings.name: {
                "shape": list(ratings.table.shape),
                "sha256": hashlib.sha256(ratings.table.astype("<f8").tobytes()).hexdigest(),
                "jitter": ratings.jitter,
                "budgets": list(ratings.budgets),
            }
            for ratings in self.markets
        }
        methods = {name: "callable" if callable(method) else method for name, method in self.learners.items()}
        lists = {
            name: sorted(getattr(self, name))
            for name in ("valuations", "thresholds", "distributions", "samples")
        }
        scalars = {"repeats": self.repeats, "seed": self.seed, "regret": bool(self.regret)}
        return {"markets": markets, "methods": methods, **lists, **scalars}

    def run(self, batch: Batch) -> list[Row]:
        """As in the paper, a repeat draws its samples once, and each sample count takes the first so many."""
        ratings = next(ratings for ratings in self.markets if ratings.name == batch.market)
        with one_blas_thread():
            truth = make_truth(ratings, batch.valuation, batch.threshold, self.seed, batch.repeat)
            source = Distribution.parse(batch.distribution)
            k = truth.market.n_goods
            drawn = truth.samples(source.draw(self.samples[-1], k, rng_for(self.seed, "samples", *batch)))
            fresh = truth.samples(source.draw(FRESH_SAMPLES, k, rng_for(self.seed, "fresh", *batch)))
            common = batch._asdict() | self._baseline(batch, truth)
            rows = []
            for count in self.samples:
                samples = drawn.take(np.arange(count))
                seed = seed_for(self.seed, *batch, count)
                for name in self.methods_for(batch.valuation):
                    try:
                        measures = self._measures(self.learners[name], truth, samples, fresh, seed)
                    except PacMarketError as error:
                        place = ", ".join(
                            f"{key} {value}" for key, value in batch._asdict().items() if value is not None
                        )
                        error.args = (f"{name} on {place}, {count} samples: {error}",)
                        raise
                    rows.append(common | {"samples": count, "method": name} | measures)
        return rows

    def _baseline(self, batch: Batch, truth: Truth) -> Row:
        redrawn = batch.valuation in ("submodular", "single-minded")
        key = (batch.market, batch.valuation, batch.threshold, batch.repeat * redrawn)
        if key not in self._baselines:
            self._baselines[key] = {
                "optimal_welfare": baselines.optimal_welfare(truth),
                "equilibrium_welfare": baselines.equilibrium_welfare(truth),
            }
        return self._baselines[key]

    def _measures(self, method: Method, truth: Truth, samples: Samples, fresh: Samples, seed: int) -> Row:
        market = truth.market
        if (method, truth.valuation) == ("indirect", "additive"):
            return {"welfare": float((baselines.additive_indirect(market, samples) * truth.weights).sum())}
        if callable(method):
            outcome = _own_outcome(method, truth, samples, seed)
        else:
            # The paper gives Algorithm 5 each player's best value, which is their budget by construction.
            floors = None
            if (method, truth.valuation) == ("direct", "submodular"):
                floors = truth.weights.max(axis=1)
            outcome = learn(market, samples, truth.valuation, method, seed, top_value_floor=floors)
        return measure(outcome, truth, samples, fresh, regret=self.regret)


def _own_outcome(learner: Callable[..., Any], truth: Truth, samples: Samples, seed: int) -> Outcome:
    offered = {"valuation": truth.valuation, "seed": seed}
    accepted = inspect.signature(learner).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in accepted.values())
    market = truth.market
    result = learner(
        market, samples, **{key: value for key, value in offered.items() if takes_all or key in accepted}
    )
    return as_outcome(result, market, seed)


def as_outcome(result: Any, market: Market, seed: int) -> Outcome:
    """What somebody's own learner returned."""
    if isinstance(result, Outcome):
        return result
    if not isinstance(result, tuple | list) or len(result) != 2:
        raise InputError(
            f"it returned a {type(result).__name__}. Return an Outcome, or (allocation, prices)."
        )
    return Outcome(market, result[0], result[1], np.zeros(market.n_players), draw_budgets(market, seed))


def _several(given: Any) -> list[Any]:
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]


def _unique(items: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(items))


def _require_distinct(what: str, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{what}: two are called {quoted(name)}. Give each a name of its own.")
