"""The set-up page. It makes a questionnaire, changes one, and after publication amends its result."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response

from pacmarket.allocation.amend import amend
from pacmarket.io.formats.outcomes import outcome_json
from pacmarket.io.requests import FLAGS
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.amendments import REASONS, change_market
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import join_with_and
from pacmarket.web.guard import MOST_UPLOADED
from pacmarket.web.pages import heavy, page, see, service_of
from pacmarket.web.service import Service
from pacmarket.web.store import Setup, StateError, fingerprint
from pacmarket.web.terms import KINDS, Terms, Understood, Upload, require_possible, understand, upload

router = APIRouter(prefix="/o/{link}")
# So many names fit a line of the log.
_NAMED = 20


class _Draft(NamedTuple):
    terms: Terms
    files: Mapping[str, Upload]
    understood: Understood
    error: str  # why it cannot be applied
    amended: AllocatedOutcome | None
    seen: str


def _examined(service: Service, asked: Mapping[str, str]) -> _Draft:
    """The draft, and what would come of it. `asked` may have a placement by hand, and swaps."""
    store = service.store
    terms = store.draft
    files = store.files(is_draft=True)
    understood = understand(files, terms, store.market, store.ever_listed())
    market = understood.market
    error = understood.error
    amended = None
    if market is not None and not terms.aim:
        terms = terms._replace(aim="market" if market.max_goods.max() > 1 else "wanted")
    try:
        if market is not None:
            require_possible(market)
        if market is not None and store.get("state") == "published":
            answers = service.answers(market, understood.answers)[1]
            place = [(asked["who"], asked.get("what", ""))] if asked.get("who") else []
            amended = amend(
                service.require_outcome(), answers, market, place=place, swaps=bool(asked.get("swaps"))
            )
    except PacMarketError as refusal:
        error = str(refusal)
    seen = fingerprint((terms, sorted(files.items()), store.get("state"), amended and amended.digest))
    return _Draft(terms, files, understood, error, amended, seen)


@router.get("/setup")
@heavy
def show(request: Request) -> Response:
    """The files and the terms, how they were understood, and whom applying them would affect."""
    asked = {name: request.query_params.get(name, "") for name in ("who", "what", "swaps")}
    draft = _examined(service_of(request), asked)
    parts: dict[str, Any] = {"aims": AIMS, "reasons": REASONS, "kinds": KINDS, "flags": FLAGS}
    return page(request, "setup.html", draft=draft, asked=asked, megabytes=MOST_UPLOADED // 10**6, **parts)


@router.post("/draft")
def save_draft(request: Request) -> Response:
    """Keep the files and the terms. Nobody else sees them until they are applied."""
    store = service_of(request).store
    form = request.state.form
    earlier = store.files(is_draft=True)
    files: dict[str, Upload | None] = {}
    for kind in KINDS:
        text = form.get(f"{kind}_text", "").replace("\r\n", "\n")
        before = earlier[kind].text or "" if kind in earlier else ""
        if kind in request.state.files:
            files[kind] = upload(kind, *request.state.files[kind])
        elif f"{kind}_text" in form and text.strip() != before.replace("\r\n", "\n").strip():
            files[kind] = upload(kind, "pasted.csv", text.encode(errors="replace")) if text.strip() else None
    # The files are kept even if a term is refused.
    store.save_draft(store.draft, files)
    store.save_draft(store.draft.edited(form, is_fixed=store.get("state") != "setup"), {})
    return see("setup#understood")


@router.post("/role")
def correct_role(request: Request) -> Response:
    """Give one column another role."""
    store = service_of(request).store
    form = request.state.form
    store.save_draft(store.draft.with_role(form.get("header", ""), form.get("role", "")), {})
    return see("setup#understood")


@router.post("/apply")
@heavy
def apply(request: Request) -> Response:
    """Open the questionnaire, change it, or amend its result."""
    service = service_of(request)
    store = service.store
    state = store.get("state")
    draft = _examined(service, request.state.form)
    market = draft.understood.market
    if draft.error or market is None:
        raise InputError(f"Nothing was changed. {draft.error}")
    if request.state.form.get("seen") != draft.seen:
        raise StateError("This is not what the page showed, so nothing was changed. Look at it again.")
    what = _in_words(store.market, market, store.terms, draft.terms)
    texts = None
    if draft.amended is not None and draft.amended.amendment is not None:
        texts = (store.get("outcome"), outcome_json(draft.amended).decode())
        what += f" Amended for {join_with_and([one.player for one in draft.amended.changes], _NAMED) or 'nobody'}."
        market = change_market(market, without=draft.amended.amendment.left)
    with service.changing:
        store.apply(Setup(market, draft.terms, draft.files), state, what.strip(), texts)
        service.reload()
    return see("./?done=applied")


def _in_words(old: Market | None, new: Market, before: Terms, after: Terms) -> str:
    """For the log."""
    if old is None:
        return f"Opened, with the aim '{after.aim}'."
    copies = dict(zip(old.goods, old.copies.tolist(), strict=True))
    parts = {
        "Added": sorted({*new.players, *new.goods} - {*old.players, *old.goods}),
        "Removed": sorted({*old.players, *old.goods} - {*new.players, *new.goods}),
        "Places": [
            f"{good} from {copies[good]} to {count}"
            for good, count in zip(new.goods, new.copies.tolist(), strict=True)
            if copies.get(good, count) != count
        ],
        "Rules added": [rule.rule for rule in new.stated if rule not in old.stated],
        "Rules removed": [rule.rule for rule in old.stated if rule not in new.stated],
        "Changed": [name for name in Terms._fields if getattr(before, name) != getattr(after, name)],
    }
    told = [f"{heading}: {join_with_and(names, _NAMED)}." for heading, names in parts.items() if names]
    return " ".join(told) or "The files were applied again."
