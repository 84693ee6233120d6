"""The background thread that keeps a questionnaire's provisional prices up to date.

While a questionnaire is open, players can compare bundles that they could afford. The real prices are not known
until it has closed. So this thread allocates now and then from the answers so far, keeps the prices and the budgets,
and throws the allocation away.
"""

import time
from contextlib import suppress

from pacmarket.allocation.allocate import allocate
from pacmarket.util.errors import PacMarketError
from pacmarket.web.services.current_answers import answers_to_allocate
from pacmarket.web.services.service import Service

# The shortest pause between two trial allocations.
_MIN_PAUSE_SECONDS = 5.0
# A pause is also at least this many times as long as the last trial took, which leaves the cores to the players.
_PAUSE_FACTOR = 15.0
# Trials do not use the lottery's real seed, since the provisional prices would give its draw away.
_TRIAL_SEED = 0


def refresh_prices_until_stopped(service: Service) -> None:
    """Run a trial allocation whenever the answers have changed, with pauses between, until the server stops."""
    store = service.store
    # The store's revision is a counter that rises when the market or the answers change.
    priced_revision = 0
    pause = 0.0
    while not service.stopped.wait(pause):
        start = time.monotonic()
        market = store.market
        is_out_of_date = store.state == "open" and store.get("revision") != priced_revision
        # Players who take a single good compare nothing, and so need no prices.
        if is_out_of_date and market is not None and (market.max_goods > 1).any():
            # If a trial fails, the old prices stay.
            with suppress(PacMarketError):
                priced_revision, answers = answers_to_allocate(store, market, service.uploaded_answers)
                outcome = allocate(market, answers, _TRIAL_SEED)
                # The organiser may have replaced the market meanwhile.
                if market is store.market:
                    service.advisor.use_prices_of(outcome)
        pause = max(_MIN_PAUSE_SECONDS, _PAUSE_FACTOR * (time.monotonic() - start))
