"""How each kind of outcome is presented. This is the one place in `report/` that tells the kinds apart.

An outcome of `learn` is presented by its proven values and its bounds on the loss. One of `allocate` or `amend` is
presented by people's own choices, in the organiser's words and the players' language. Both are summarised, explained,
reported, published and exported by the same functions, which ask a *view* for whatever differs. A view only chooses
among the texts, which are written in `players/` and `organiser/`.

The *parts* of a page are the variables that its template gets.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

from pacmarket.model.disclosures import disclosures
from pacmarket.model.outcome import AllocatedOutcome, Outcome
from pacmarket.model.samples import Samples
from pacmarket.report import allocated_guarantee, learned_guarantee
from pacmarket.report.calendars import calendar_of
from pacmarket.report.localiser import Localiser
from pacmarket.report.money import format_in_full, format_tokens
from pacmarket.report.organiser import printouts, report_parts, summary_text
from pacmarket.report.organiser.briefing import briefing
from pacmarket.report.players import allocated_explanation, learned_explanation
from pacmarket.report.players.context import ExplanationContext
from pacmarket.report.players.explanation_record import Explanation
from pacmarket.report.rendering import templates
from pacmarket.report.schedule import Schedule
from pacmarket.util.progress import with_progress


def view_of(outcome: Outcome) -> "OutcomeView":
    """Return the view for this kind of outcome. It keeps what it has worked out, so use one for a whole job."""
    if isinstance(outcome, AllocatedOutcome):
        return AllocatedView(outcome)
    return LearnedView(outcome)


class OutcomeView(ABC):
    """Everything about presenting an outcome that depends on its kind. Players are given by their position.

    Attributes:
        outcome: The outcome. For its public copy, only `headline` and the public page can be made.
        report_template: The template of the organiser's report.
        public_template: The template of the page for everybody.
    """

    report_template: ClassVar[str]
    public_template: ClassVar[str]

    def __init__(self, outcome: Outcome) -> None:
        self.outcome = outcome

    @property
    @abstractmethod
    def headline(self) -> str:
        """One line on the size of the market and on how the outcome was made."""

    @abstractmethod
    def reword(self, text: str) -> str:
        """Return English text with the nouns that the outcome's readers use for players and goods."""

    @abstractmethod
    def format_exact_money(self, amount: float) -> str:
        """Return an amount with every digit, since a bundle may be out of reach by the last one."""

    @abstractmethod
    def summary(self) -> str:
        """Return the text that the outcome prints as."""

    @abstractmethod
    def notebook_table(self, max_players: int) -> summary_text.Table:
        """Return the table that a notebook shows, for the first players."""

    @abstractmethod
    def notebook_notes(self) -> list[str]:
        """Return the sentences that a notebook shows below that table."""

    @abstractmethod
    def explain(self, i: int, samples: Samples | None = None) -> Explanation:
        """Return one player's explanation. After `learn`, it lists what they prefer among the `samples`, if given."""

    @abstractmethod
    def guarantee_parts(self) -> dict[str, Any]:
        """Return what is promised and what is not, and whether the guarantee should be shown as a good one."""

    @abstractmethod
    def report_parts(self) -> dict[str, Any]:
        """Return the parts that only this kind's `report_template` has."""

    @abstractmethod
    def public_parts(self) -> dict[str, Any]:
        """Return the parts that only this kind's `public_template` has."""

    @abstractmethod
    def private_parts(self, players: Sequence[int], *, withhold: bool) -> Iterator[dict[str, Any]]:
        """Yield the parts of each of these players' private page. With `withhold`, they name no other holders."""

    @abstractmethod
    def calendars(self, players: Sequence[int]) -> dict[int, bytes]:
        """Return an .ics file for each of these players, or none at all if no good has a date."""

    @abstractmethod
    def printouts(self, title: str) -> dict[Path, bytes]:
        """Return the files that are exported besides the tables, by their path within the folder."""

    def explain_all(self, players: Sequence[int]) -> Iterator[Explanation]:
        """Yield these players' explanations, and report the progress."""
        for i in with_progress("Explaining", players):
            yield self.explain(i)

    def render(self, template: str, **parts: Any) -> bytes:
        """Return a page about the outcome. Its template gets these parts, and those that every page has."""
        outcome = self.outcome
        lottery_was_needed = (outcome.drawn_budgets != outcome.market.budgets).any()
        common_parts = {
            "outcome": outcome,
            "subtitle": self.headline,
            "lottery": outcome.lottery_rule if lottery_was_needed else None,
            "reword": self.reword,
        }
        return templates().get_template(template).render(common_parts | parts).encode(errors="replace")


class LearnedView(OutcomeView):
    """Presents an outcome of `learn`. That is always in English and in the paper's terms, and has no timetable."""

    report_template = "learned_report.html"
    public_template = "learned_public.html"

    @property
    def headline(self) -> str:
        return summary_text.learned_headline(self.outcome)

    def reword(self, text: str) -> str:
        return text

    def format_exact_money(self, amount: float) -> str:
        return format_in_full(amount)

    def summary(self) -> str:
        return summary_text.learned_summary(self.outcome)

    def notebook_table(self, max_players: int) -> summary_text.Table:
        return summary_text.learned_table(self.outcome, max_players)

    def notebook_notes(self) -> list[str]:
        return [
            *learned_guarantee.describe_guarantee(self.outcome),
            *summary_text.learned_figures(self.outcome),
        ]

    def explain(self, i: int, samples: Samples | None = None) -> Explanation:
        return learned_explanation.explain_player(self.outcome, i, samples)

    def guarantee_parts(self) -> dict[str, Any]:
        return {
            "verified": learned_guarantee.is_reassuring(self.outcome),
            "promises": learned_guarantee.describe_guarantee(self.outcome),
            "not_promised": learned_guarantee.NOT_PROMISED,
        }

    def report_parts(self) -> dict[str, Any]:
        return report_parts.learned_parts(self.outcome)

    def public_parts(self) -> dict[str, Any]:
        return {}

    def private_parts(self, players: Sequence[int], *, withhold: bool) -> Iterator[dict[str, Any]]:
        return learned_explanation.private_page_parts(self.outcome, players)

    def calendars(self, players: Sequence[int]) -> dict[int, bytes]:
        return {}

    def printouts(self, title: str) -> dict[Path, bytes]:
        return {}


class AllocatedView(OutcomeView):
    """Presents an outcome of `allocate` or `amend`."""

    report_template = "allocated_report.html"
    public_template = "allocated_public.html"
    outcome: AllocatedOutcome

    @cached_property
    def _localiser(self) -> Localiser:
        return Localiser(self.outcome)

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule(self.outcome, self._localiser)

    @cached_property
    def _context(self) -> ExplanationContext:
        return ExplanationContext(self.outcome, self._localiser, self._schedule)

    @property
    def headline(self) -> str:
        return summary_text.allocated_headline(self.outcome, self._localiser)

    def reword(self, text: str) -> str:
        return self._localiser.reworded(text)

    def format_exact_money(self, amount: float) -> str:
        return format_tokens(amount, self.outcome.tick)

    def summary(self) -> str:
        return summary_text.allocated_summary(self.outcome, self._localiser, self._schedule)

    def notebook_table(self, max_players: int) -> summary_text.Table:
        return summary_text.allocated_table(self.outcome, max_players)

    def notebook_notes(self) -> list[str]:
        sections = briefing(self.outcome, self._localiser)
        return [sentence for sentences in sections.values() for sentence in sentences]

    def explain(self, i: int, samples: Samples | None = None) -> Explanation:
        return allocated_explanation.explain_player(self._context, i)

    def guarantee_parts(self) -> dict[str, Any]:
        return {
            "verified": allocated_guarantee.holds_for_everybody(self.outcome),
            "promises": allocated_guarantee.describe_guarantee(self.outcome),
            "not_promised": allocated_guarantee.NOT_PROMISED,
        }

    def report_parts(self) -> dict[str, Any]:
        return report_parts.allocated_parts(self.outcome, self._localiser, self._schedule)

    def public_parts(self) -> dict[str, Any]:
        return {"disclosures": disclosures(self.outcome), "schedule": self._schedule}

    def private_parts(self, players: Sequence[int], *, withhold: bool) -> Iterator[dict[str, Any]]:
        context = ExplanationContext(
            self.outcome, self._localiser, self._schedule, names_holders=not withhold
        )
        return allocated_explanation.private_page_parts(context, players)

    def calendars(self, players: Sequence[int]) -> dict[int, bytes]:
        if not self._schedule.has_dates:
            return {}
        return {i: calendar_of(self.outcome, i, self._schedule) for i in players}

    def printouts(self, title: str) -> dict[Path, bytes]:
        return printouts.printout_files(self.outcome, self._schedule, self.render, title)
