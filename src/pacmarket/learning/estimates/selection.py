"""Choosing a model for the broad classes, by how well it predicts answers that it was not fitted to.

Each model is fitted to most of a player's samples and judged on the rest. The plainest wins unless another is
clearly better.
"""

import numpy as np

from pacmarket.learning.estimates.regression import Model, Observations, fit, residuals
from pacmarket.util.arrays import Floats, Ints
from pacmarket.util.progress import with_progress

# How strongly values are drawn to their prior. The middle one comes first, and so wins ties.
RIDGES = (0.3, 0.01, 2.0)
# A less plain model has to cut the error to this share to be chosen.
_CLEARLY = 0.9
# One player's own model has to cut it to this share, since they have few answers to judge by.
_BY_FAR = 0.1
# With few held-out answers a model can win by luck, so the bar rises by this over their number.
_LUCK = 4
# More answers than this take longer to judge by, and choose the same model.
_ENOUGH_ANSWERS = 6000
# With fewer samples, one player's own model cannot be told from luck.
_ENOUGH_ALONE = 60


def _used(answers: Observations) -> int:
    return min(len(answers), max(300, 8 * len(answers.seen)))


def held_out_count(answers: Observations) -> int:
    """The first so many answers are held out."""
    return _used(answers) // 4


def _errors(answers: Observations, model: Model) -> Floats:
    """Each player's squared error on held-out answers, relative to their values."""
    taste = np.ones(len(model.substitutes))
    errors = np.zeros(len(answers.players))
    size = _used(answers)
    cut = held_out_count(answers)
    folds = [((cut, size), (0, cut)), ((0, size - cut), (size - cut, size))]
    for training, held_out in folds[: 2 if size < 100 else 1]:
        worth = fit(answers.part(*training), model, taste)
        errors += (residuals(answers.part(*held_out), worth, model) ** 2).sum(axis=1)
    return np.asarray(errors / ((answers.values**2).mean(axis=1) + 1e-30))


def validation_errors(judges: list[Observations], model: Model) -> float:
    """The model's total error on answers that it was not fitted to."""
    return sum(float(_errors(answers, model).sum()) for answers in judges)


def panel_of_judges(everyone: list[Observations]) -> list[Observations]:
    """Enough players' answers to choose a model by; all of them would only take longer."""
    judges = []
    room = _ENOUGH_ANSWERS
    for answers in everyone:
        if room > 0 and len(answers) >= 4:
            each = min(len(answers), 400)
            judges.append(answers.only(slice(-(-room // each))))
            room -= each * len(judges[-1].players)
    return judges


def best_model(judges: list[Observations], models: list[Model]) -> Model:
    """The models come plainest first."""
    best = models[0]
    least = np.inf
    # Players who share their bundles share their luck too, so it is the bundles that count as evidence.
    clearly = _CLEARLY * np.exp(-_LUCK / max(sum(map(held_out_count, judges)), 1))
    if len(models) > 1:
        for model in with_progress("Choosing a model", models):
            error = validation_errors(judges, model)
            if error < clearly * least:
                best = model
                least = error
    return best


def own_reaches(answers: Observations, common: Model, reaches: list[int]) -> Ints:
    """Each player's reach: the common one, unless their own answers speak for another beyond doubt."""
    chosen = np.full(len(answers.players), common.reach)
    if len(answers) < _ENOUGH_ALONE or len(reaches) < 2:
        return chosen
    errors = _errors(answers, common)
    # Only those whom the common model serves worst can gain by far, so only they are fitted again.
    odd = np.flatnonzero(errors > max(np.quantile(errors, 0.2) / _BY_FAR, 1e-4))
    least = _BY_FAR * errors[odd]
    if len(odd):
        for reach in reaches:
            if reach != common.reach:
                errors = _errors(answers.only(odd), common._replace(reach=reach))
                chosen[odd[errors < least]] = reach
                least = np.minimum(least, _CLEARLY * errors)
    return chosen
