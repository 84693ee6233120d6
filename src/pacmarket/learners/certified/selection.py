"""Choosing a model for the broad classes, by how well it predicts answers that it was not fitted to."""

import numpy as np

from pacmarket.learners.certified.regression import Answers, Model, fit, residuals
from pacmarket.model.arrays import Floats, Ints
from pacmarket.model.progress import tracked

RIDGES = (0.3, 0.01, 2.0)
# A less plain model has to cut the error to this share to be chosen; one player's own model, to the next.
_CLEARLY, _BY_FAR = 0.9, 0.3
_ENOUGH_ANSWERS, _ENOUGH_ALONE = 6000, 60


def validation_errors(answers: Answers, model: Model) -> Floats:
    """Each player's squared error on held-out quarters of their answers, relative to their values."""
    taste, errors = np.ones(len(model.nests)), np.zeros(len(answers.players))
    size = min(answers.size, max(300, 8 * len(answers.seen)))
    cut = size // 4
    folds = [((cut, size), (0, cut)), ((0, size - cut), (size - cut, size))]
    for training, held_out in folds[: 0 if not cut else 2 if size < 100 else 1]:
        worth = fit(answers.part(*training), model, taste)
        errors += (residuals(answers.part(*held_out), worth, model) ** 2).sum(axis=1)
    return np.asarray(errors / ((answers.values**2).mean(axis=1) + 1e-30) if cut else errors)


def panel_of_judges(everyone: list[Answers]) -> list[Answers]:
    """Enough players' answers to choose a model by; all of them would only take longer."""
    judges, room = [], _ENOUGH_ANSWERS
    for answers in everyone:
        if room > 0 and answers.size >= 4:
            each = min(answers.size, 400)
            judges.append(answers.only(slice(-(-room // each))))
            room -= each * len(judges[-1].players)
    return judges


def best_model(judges: list[Answers], models: list[Model]) -> Model:
    """The models come plainest first."""
    best, least = models[0], np.inf
    for model in tracked("Choosing a model", models) if len(models) > 1 else ():
        error = sum(float(validation_errors(answers, model).sum()) for answers in judges)
        if error < _CLEARLY * least:
            best, least = model, error
    return best


def own_reaches(answers: Answers, common: Model, reaches: list[int]) -> Ints:
    """Each player's reach: the common one, unless their own answers speak for another beyond doubt."""
    chosen = np.full(len(answers.players), common.reach)
    if answers.size < _ENOUGH_ALONE or len(reaches) < 2:
        return chosen
    errors = validation_errors(answers, common)
    # Only those whom the common model serves worst can gain by far, so only they are fitted again.
    odd = np.flatnonzero(errors > max(np.quantile(errors, 0.2) / _BY_FAR, 1e-4))
    least = _BY_FAR * errors[odd]
    for reach in reaches if len(odd) else ():
        if reach != common.reach:
            errors = validation_errors(answers.only(odd), common._replace(reach=reach))
            chosen[odd[errors < least]] = reach
            least = np.minimum(least, _CLEARLY * errors)
    return chosen
