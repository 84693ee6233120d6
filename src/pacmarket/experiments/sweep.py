"""A *sweep*: a grid of experiments that compares methods of learning on simulated markets.

A *run* gives one method some samples of one market, and measures its outcome by the true values. Runs are grouped
into *batches*, which workers do independently. Every random number is drawn from the sweep's seed and the batch's
settings, so a batch gives the same rows wherever and whenever it runs, and whatever else the grid holds.
"""

import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from pacmarket.engine.threads import one_blas_thread
from pacmarket.experiments.baselines import equilibrium_welfare, optimal_welfare
from pacmarket.experiments.custom_learners import call_learner
from pacmarket.experiments.indirect_baseline import additive_indirect
from pacmarket.experiments.measures import measure
from pacmarket.experiments.rating_tables import PAPER_SHAPES, Ratings, synthetic_ratings
from pacmarket.experiments.simulation import truth_from_ratings
from pacmarket.experiments.truth import TRUE_CLASSES, Truth
from pacmarket.learning.learn import learn
from pacmarket.learning.methods import METHODS, learner_for
from pacmarket.model.samples import Samples
from pacmarket.questions.distributions import Distribution
from pacmarket.util import limits
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import quoted, require_choice
from pacmarket.util.numbers import require_whole_number
from pacmarket.util.seeds import rng_for, seed_for

# The loss is measured on this many fresh samples, as in the paper.
_NUM_FRESH_SAMPLES = 1000
_PAPER_GRID: dict[str, Any] = {
    "valuations": ("unit-demand", "additive", "submodular"),
    "thresholds": (3, 5, 10),
    "methods": ("direct", "indirect"),
    "distributions": ("size:1", "size:3", "size:5", "size:7", "size:10", "product:0.5"),
    "samples": tuple(5 * 2**doubling for doubling in range(11)),
    "repeats": 100,
}

# The name of a built-in method, or a user's own learner.
Method: TypeAlias = str | Callable[..., Any]
# One run's settings and measures, by the name of their column.
Row: TypeAlias = dict[str, Any]


class Batch(NamedTuple):
    """A unit of work: the runs of every method at every number of samples, with all other settings fixed.

    Attributes:
        market: The name of the ratings that the market is made from.
        valuation: The class of the players' values.
        threshold: How many goods a submodular player can enjoy. It is None for the other classes.
        repeat: The number of the repeat, from 0.
        distribution: How bundles are drawn, such as "size:5".
    """

    market: str
    valuation: str
    threshold: int | None
    repeat: int
    distribution: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """A grid of experiments: every combination of these settings, `repeats` times. `run_experiment` runs it.

    A single value will do wherever a sequence is expected. A method is left out for a class of values that it does
    not cover.

    Attributes:
        markets: The ratings that markets are made from. By default they are synthetic, in the paper's three shapes.
        valuations: Classes of the players' values: "unit-demand", "single-minded", "additive" or "submodular".
        methods: Each is "certified", "direct", "indirect", or your own learner. That is a callable of
            `(market, samples)`, which returns an `Outcome` or `(allocation, prices)`. It also gets `valuation` and
            `seed`, if it has parameters of those names. Give a dict to choose the names under which methods appear.
        distributions: How bundles are drawn, such as "size:5" or "product:0.5".
        samples: The numbers of samples to learn from.
        repeats: How often each combination is run, each time with other samples.
        thresholds: How many goods a submodular player can enjoy. The other classes ignore these.
        seed: The same seed and settings give the same results.
        regret: Whether to measure regret, which takes a knapsack for each player in each run.

    Raises:
        InputError: A setting is empty or cannot be used, or two markets or methods have the same name.
        LimitError: There would be too many runs or samples.
    """

    markets: Sequence[Ratings] = ()
    valuations: Sequence[str] = _PAPER_GRID["valuations"]
    methods: Sequence[Method] | Mapping[str, Method] = ("certified", "direct")
    distributions: Sequence[str] = ("size:5",)
    samples: Sequence[int] = (10, 40, 160, 640)
    repeats: int = 5
    thresholds: Sequence[int] = (3,)
    seed: int = 0
    regret: bool = True
    _baseline_cache: dict[Any, Row] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        """Bring the settings into one form, as tuples without repeats and a dict of methods, and check them."""
        seed = require_whole_number(self.seed, "seed")
        markets = _as_list(self.markets)
        if not markets:
            markets = [synthetic_ratings(*shape, seed, name) for name, shape in PAPER_SHAPES.items()]
        if not all(isinstance(market, Ratings) for market in markets):
            raise InputError(
                "markets: these are not Ratings. Use read_ratings, synthetic_ratings or Ratings."
            )
        methods = _methods_by_name(self.methods)
        _require_distinct("markets", [market.name for market in markets])
        valuations = _without_repeats(_as_list(self.valuations))
        distributions = [str(Distribution.parse(text)) for text in _as_list(self.distributions)]
        sample_counts = [require_whole_number(count, "samples", 1) for count in _as_list(self.samples)]
        thresholds = [
            require_whole_number(threshold, "threshold", 1) for threshold in _as_list(self.thresholds)
        ]
        # The class is frozen, so its fields cannot simply be assigned.
        self.__dict__.update(
            seed=seed,
            markets=tuple(markets),
            methods=methods,
            valuations=valuations,
            distributions=_without_repeats(distributions),
            samples=_without_repeats(sorted(sample_counts)),
            thresholds=_without_repeats(thresholds),
            repeats=require_whole_number(self.repeats, "repeats", 1),
        )
        self._validate()

    def _validate(self) -> None:
        """Raise `InputError` now for whatever would otherwise fail in the middle of the sweep."""
        for name in ("valuations", "methods", "distributions", "samples", "thresholds"):
            if not getattr(self, name):
                raise InputError(f"{name}: there are none. Give at least one.")
        for valuation in self.valuations:
            require_choice("valuation", valuation, TRUE_CLASSES)
        for method in self.learners.values():
            if not callable(method):
                require_choice("method", method, METHODS)
        for ratings in self.markets:
            limits.enforce_samples(max(self.samples), len(ratings.goods), len(ratings.players), "samples")
            for text in self.distributions:
                Distribution.parse(text).require_enough_goods(len(ratings.goods))
        if not any(self.methods_for(valuation) for valuation in self.valuations):
            raise InputError("methods: none of them covers these valuations. Add 'direct' or 'certified'.")
        axes = (
            self.markets,
            self._valuations_and_thresholds(),
            self.distributions,
            self.samples,
            self.methods,
        )
        limits.RUNS.enforce(self.repeats * int(np.prod([len(axis) for axis in axes])), "sweep")

    @staticmethod
    def paper(**changes: Any) -> "Sweep":
        """Return the grid of the paper's experiments.

        Args:
            **changes: Any arguments of `Sweep`, which replace that part of the paper's grid.

        Returns:
            The sweep. Its markets are synthetic unless `markets` is given.
        """
        return Sweep(**(_PAPER_GRID | changes))

    @property
    def learners(self) -> dict[str, Method]:
        """The methods, by the names under which they appear in the results."""
        assert isinstance(self.methods, dict)
        return self.methods

    def methods_for(self, valuation: str) -> list[str]:
        """Say which of the sweep's methods cover a class of values. A user's own learner covers every class.

        Args:
            valuation: The class, such as "additive".

        Returns:
            The names of those methods.
        """
        return [
            name
            for name, method in self.learners.items()
            if callable(method)
            or learner_for(method, valuation)
            or _is_fractional_baseline(method, valuation)
        ]

    def _valuations_and_thresholds(self) -> list[tuple[str, int | None]]:
        """Return each class that some method covers, with None, or once with each threshold if it is submodular."""
        combinations: list[tuple[str, int | None]] = []
        for valuation in self.valuations:
            if not self.methods_for(valuation):
                continue
            if valuation == "submodular":
                combinations += [(valuation, threshold) for threshold in self.thresholds]
            else:
                combinations.append((valuation, None))
        return combinations

    @property
    def batches(self) -> list[Batch]:
        """The units of work, each of which one worker does whole."""
        valuations_and_thresholds = self._valuations_and_thresholds()
        return [
            Batch(ratings.name, valuation, threshold, repeat, distribution)
            for repeat in range(self.repeats)
            for ratings in self.markets
            for valuation, threshold in valuations_and_thresholds
            for distribution in self.distributions
        ]

    def description(self) -> dict[str, Any]:
        """Describe the sweep, so that a folder can tell whether it holds the results of this very one.

        Returns:
            Plain JSON values. Ratings appear as their digests, and a user's own learner only by its name.
        """
        markets = {
            ratings.name: {
                "shape": list(ratings.table.shape),
                "sha256": hashlib.sha256(ratings.table.astype("<f8").tobytes()).hexdigest(),
                "jitter": ratings.jitter,
                "budgets": list(ratings.budgets),
            }
            for ratings in self.markets
        }
        return {
            "markets": markets,
            "methods": {
                name: "callable" if callable(method) else method for name, method in self.learners.items()
            },
            "valuations": sorted(self.valuations),
            "thresholds": sorted(self.thresholds),
            "distributions": sorted(self.distributions),
            "samples": sorted(self.samples),
            "repeats": self.repeats,
            "seed": self.seed,
            "regret": bool(self.regret),
        }

    def run(self, batch: Batch) -> list[Row]:
        """Do the runs of one batch in this process.

        As in the paper, the samples are drawn once, and each number of samples takes the first so many.

        Args:
            batch: One of `batches`.

        Returns:
            A dict of settings and measures for each number of samples and each method.

        Raises:
            PacMarketError: A run failed. The message says which.
        """
        ratings = next(ratings for ratings in self.markets if ratings.name == batch.market)
        with one_blas_thread():
            truth = truth_from_ratings(ratings, batch.valuation, batch.threshold, self.seed, batch.repeat)
            all_samples = self._draw_samples(batch, truth, max(self.samples), "samples")
            fresh_samples = self._draw_samples(batch, truth, _NUM_FRESH_SAMPLES, "fresh")
            shared_columns = batch._asdict() | self._baselines(batch, truth)
            rows = []
            for num_samples in self.samples:
                samples = all_samples.take(np.arange(num_samples))
                seed = seed_for(self.seed, *batch, num_samples)
                for name in self.methods_for(batch.valuation):
                    try:
                        measures = self._run_method(self.learners[name], truth, samples, fresh_samples, seed)
                    except PacMarketError as error:
                        error.args = (f"{name} on {_describe_batch(batch)}, {num_samples} samples: {error}",)
                        raise
                    rows.append(shared_columns | {"samples": num_samples, "method": name} | measures)
        return rows

    def _draw_samples(self, batch: Batch, truth: Truth, count: int, stream: str) -> Samples:
        """Draw samples for a batch. Each name of a `stream` gives random numbers that are independent of the others."""
        rng = rng_for(self.seed, stream, *batch)
        return truth.samples(Distribution.parse(batch.distribution).draw(count, truth.market.n_goods, rng))

    def _baselines(self, batch: Batch, truth: Truth) -> Row:
        """Return the welfare that the true values allow. It is worked out once for all batches with the same truth."""
        # Only these classes have a part that is drawn anew for each repeat: the time slots, or the desired sets.
        repeat = batch.repeat if batch.valuation in ("submodular", "single-minded") else 0
        key = (batch.market, batch.valuation, batch.threshold, repeat)
        if key not in self._baseline_cache:
            self._baseline_cache[key] = {
                "optimal_welfare": optimal_welfare(truth),
                "equilibrium_welfare": equilibrium_welfare(truth),
            }
        return self._baseline_cache[key]

    def _run_method(
        self, method: Method, truth: Truth, samples: Samples, fresh_samples: Samples, seed: int
    ) -> Row:
        """Let a method learn from the samples, and return the measures of its outcome."""
        market = truth.market
        if _is_fractional_baseline(method, truth.valuation):
            shares = additive_indirect(market, samples)
            return {"welfare": float((shares * truth.weights).sum())}
        if callable(method):
            outcome = call_learner(method, market, samples, truth.valuation, seed)
        else:
            top_values = None
            if method == "direct" and truth.valuation == "submodular":
                # The paper gives Algorithm 5 each player's best value, which is their budget by construction.
                top_values = truth.weights.max(axis=1)
            outcome = learn(market, samples, truth.valuation, method, seed, top_value_floor=top_values)
        return measure(outcome, truth, samples, fresh_samples, regret=self.regret)


def _is_fractional_baseline(method: Method, valuation: str) -> bool:
    """Return whether this is the paper's additive baseline. It divides goods, so it has a welfare but no outcome."""
    return (method, valuation) == ("indirect", "additive")


def _describe_batch(batch: Batch) -> str:
    """Return a batch's settings for a message, as in "market sellers, valuation additive, repeat 0, ..."."""
    return ", ".join(f"{setting} {value}" for setting, value in batch._asdict().items() if value is not None)


def _methods_by_name(methods: Sequence[Method] | Mapping[str, Method]) -> dict[str, Method]:
    """Return the methods as a dict. Unless it has a name in one, a learner is called as its function or class is."""
    if isinstance(methods, Mapping):
        return dict(methods)
    distinct_methods = _without_repeats(_as_list(methods))
    names = [
        method if isinstance(method, str) else getattr(method, "__name__", type(method).__name__)
        for method in distinct_methods
    ]
    _require_distinct("methods", names)
    return dict(zip(names, distinct_methods, strict=True))


def _as_list(setting: Any) -> list[Any]:
    """Return a setting's values as a list. A text, or anything else that is no collection, is a single value."""
    if isinstance(setting, Iterable) and not isinstance(setting, str):
        return list(setting)
    return [setting]


def _without_repeats(items: Iterable[Any]) -> tuple[Any, ...]:
    """Return the distinct items, in their order."""
    return tuple(dict.fromkeys(items))


def _require_distinct(setting: str, names: list[str]) -> None:
    """Raise `InputError` if two of a setting's values have the same name."""
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{setting}: two are called {quoted(name)}. Give each a name of its own.")
