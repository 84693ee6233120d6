"""What an organiser is told about an outcome's breaches: its gaps, and the soft rules that it breaks."""

from collections import defaultdict
from pathlib import Path

from pacmarket.audit.gaps import Candidate, candidates_for
from pacmarket.audit.rulebook import Rulebook
from pacmarket.io.formats.sheets import as_csv
from pacmarket.model.outcome import AllocatedOutcome
from pacmarket.report.phrases import MAX_NAMED
from pacmarket.util.names import count_with_noun, join_with_and
from pacmarket.util.numbers import format_number

# Who could fill a gap takes a paragraph. The summary says it for only so many gaps, and gaps.csv for all.
_MAX_EXPLAINED_GAPS = 8
# For each of those, it lists only so many different sets of obstacles, starting with the smallest.
_MAX_KINDS_OF_OBSTACLE = 4
_NO_OBSTACLE = "no rule, but they rated it so low that the penalty costs less"


def describe_breaches(outcome: AllocatedOutcome) -> list[str]:
    """Return a line of totals, and then a text for each breach. There are none if no rule is broken."""
    if not outcome.breaches:
        return []
    rulebook = Rulebook.from_outcome(outcome)
    texts = [_describe_totals(outcome)]
    # The breaches that lack holders come first.
    for number, breach in enumerate(outcome.breaches):
        text = str(breach)
        if breach.lacks_holders and number < _MAX_EXPLAINED_GAPS:
            text += f" {_describe_candidates(outcome, candidates_for(outcome, rulebook, breach))}"
        texts.append(text)
    if any(breach.lacks_holders for breach in outcome.breaches):
        texts.append(
            "`pacmarket report --export` lists everybody's obstacles in gaps.csv. When somebody becomes free, "
            "`pacmarket amend` fills what it can."
        )
    return texts


def _describe_totals(outcome: AllocatedOutcome) -> str:
    n_missing = sum(int(breach.amount) for breach in outcome.breaches if breach.is_gap)
    penalties = [breach.penalty for breach in outcome.breaches if breach.penalty is not None]
    sentences = []
    if n_missing:
        market = outcome.market
        n_needed = sum(
            count for count, copies in zip(market.rule("min_copies"), market.copies, strict=True) if copies
        )
        sentences.append(f"{n_needed - n_missing:,} of the {n_needed:,} places that are needed are filled.")
    if penalties:
        sentences.append(
            f"Rules with a penalty are broken {count_with_noun(len(penalties), 'time')}, "
            f"at a total penalty of {format_number(sum(penalties))}."
        )
    return " ".join(sentences)


def _describe_obstacles(outcome: AllocatedOutcome, candidate: Candidate) -> str:
    if candidate.obstacles:
        return join_with_and(candidate.obstacles)
    return "no rule" if outcome.remarks.unproved or outcome.aim.name != "total" else _NO_OBSTACLE


def _describe_candidates(outcome: AllocatedOutcome, candidates: list[Candidate]) -> str:
    """Return a text on what stops each player from filling a gap, with those who are alike named together."""
    if not candidates:
        return "Everybody who would count has it already."
    players_by_obstacles = defaultdict(list)
    for candidate in candidates:
        players_by_obstacles[_describe_obstacles(outcome, candidate)].append(candidate.player)
    groups = list(players_by_obstacles.items())
    sentences = [
        f"What stops {join_with_and(players, MAX_NAMED)}: {obstacles}."
        for obstacles, players in groups[:_MAX_KINDS_OF_OBSTACLE]
    ]
    n_others = sum(len(players) for _, players in groups[_MAX_KINDS_OF_OBSTACLE:])
    if n_others:
        sentences.append(f"At least as much stops {count_with_noun(n_others, 'other')}.")
    return " ".join(sentences)


def gap_files(outcome: AllocatedOutcome) -> dict[Path, bytes]:
    """Return gaps.csv, with a row for each gap and each player who might fill it, or nothing if there is no gap."""
    gaps = [breach for breach in outcome.breaches if breach.lacks_holders]
    if not gaps:
        return {}
    rulebook = Rulebook.from_outcome(outcome)
    rows = [
        (gap.good, gap.rule, gap.amount, candidate.player, _describe_obstacles(outcome, candidate))
        for gap in gaps
        for candidate in candidates_for(outcome, rulebook, gap)
    ]
    return {Path("gaps.csv"): as_csv([("good", "rule", "short_by", "player", "stopped_by"), *rows])}
