"""The organiser's set-up page on the web, which makes a questionnaire, changes one, or amends its result.

The organiser uploads or pastes files, and chooses the *terms*, which are settings such as the rating scale. Both are
saved as a *draft*, which no player sees. The page then reads the draft as the command line would read the files. It
shows what each column was taken for, lets the organiser correct that, and says whether the rules can hold.

Confirming *applies* the draft. The first time, that opens the questionnaire. Later it changes the market, and keeps
every link and answer. After publication it *amends* the result: the outcome is adjusted to the change, and the page
first shows whose goods that would affect. The form that confirms carries `seen`, a digest of what the page showed, so
nothing else can be applied in its place.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fastapi import APIRouter, Request, Response

from pacmarket.allocation.amend import amend
from pacmarket.io.formats.outcome_writing import outcome_json
from pacmarket.io.markets.fallback import FLAGS
from pacmarket.model.aim_registry import AIMS
from pacmarket.model.amendments import REASONS, change_market
from pacmarket.model.market import Market
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.util.errors import InputError, PacMarketError
from pacmarket.util.names import join_with_and
from pacmarket.web.guard import MAX_UPLOAD_BYTES
from pacmarket.web.routes.responses import redirect, render_page, service_of, slow_route
from pacmarket.web.services.current_answers import answers_to_allocate
from pacmarket.web.services.service import Service
from pacmarket.web.services.upload_reading import UploadReport, read_uploads, require_feasible
from pacmarket.web.storage.fingerprints import fingerprint
from pacmarket.web.storage.lifecycle import StateError
from pacmarket.web.storage.store import Setup
from pacmarket.web.terms import Terms
from pacmarket.web.uploads import FILE_KINDS, Upload

router = APIRouter(prefix="/o/{link}")
# So many names fit a line of the log.
_NAMED = 20


class _Draft(NamedTuple):
    terms: Terms
    files: Mapping[str, Upload]
    understood: UploadReport
    error: str  # why it cannot be applied
    amended: AllocatedOutcome | None
    seen: str


def _examined(service: Service, asked: Mapping[str, str]) -> _Draft:
    """The draft, and what would come of it. `asked` may have a placement by hand, and swaps."""
    store = service.store
    terms = store.draft
    files = store.files(is_draft=True)
    understood = read_uploads(files, terms, store.market, store.ever_listed())
    market = understood.market
    error = understood.error
    amended = None
    if market is not None and not terms.aim:
        terms = terms._replace(aim="market" if market.max_goods.max() > 1 else "wanted")
    try:
        if market is not None:
            require_feasible(market)
        if market is not None and store.get("state") == "published":
            answers = answers_to_allocate(store, market, understood.answers)[1]
            place = [(asked["who"], asked.get("what", ""))] if asked.get("who") else []
            amended = amend(
                service.require_outcome(), answers, market, place=place, swaps=bool(asked.get("swaps"))
            )
    except PacMarketError as refusal:
        error = str(refusal)
    seen = fingerprint((terms, sorted(files.items()), store.get("state"), amended and amended.digest))
    return _Draft(terms, files, understood, error, amended, seen)


@router.get("/setup")
@slow_route
def show(request: Request) -> Response:
    """The files and the terms, how they were understood, and whom applying them would affect."""
    asked = {name: request.query_params.get(name, "") for name in ("who", "what", "swaps")}
    draft = _examined(service_of(request), asked)
    parts: dict[str, Any] = {"aims": AIMS, "reasons": REASONS, "kinds": FILE_KINDS, "flags": FLAGS}
    return render_page(
        request, "setup.html", draft=draft, asked=asked, megabytes=MAX_UPLOAD_BYTES // 10**6, **parts
    )


@router.post("/draft")
def save_draft(request: Request) -> Response:
    """Keep the files and the terms. Nobody else sees them until they are applied."""
    store = service_of(request).store
    form = request.state.form
    earlier = store.files(is_draft=True)
    files: dict[str, Upload | None] = {}
    for kind in FILE_KINDS:
        text = form.get(f"{kind}_text", "").replace("\r\n", "\n")
        before = earlier[kind].text or "" if kind in earlier else ""
        if kind in request.state.files:
            files[kind] = Upload.from_file(kind, *request.state.files[kind])
        elif f"{kind}_text" in form and text.strip() != before.replace("\r\n", "\n").strip():
            files[kind] = (
                Upload.from_file(kind, "pasted.csv", text.encode(errors="replace")) if text.strip() else None
            )
    # The files are kept even if a term is refused.
    store.save_draft(store.draft, files)
    store.save_draft(store.draft.updated_from_form(form, is_fixed=store.get("state") != "setup"), {})
    return redirect("setup#understood")


@router.post("/role")
def correct_role(request: Request) -> Response:
    """Give one column another role."""
    store = service_of(request).store
    form = request.state.form
    store.save_draft(store.draft.with_role(form.get("header", ""), form.get("role", "")), {})
    return redirect("setup#understood")


@router.post("/apply")
@slow_route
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
    with service.market_lock:
        store.apply(Setup(market, draft.terms, draft.files), state, what.strip(), texts)
        service.reload()
    return redirect("./?done=applied")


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
