"""Putting the answers from several files together. Where a player answers again, the later file counts."""

from collections.abc import Sequence

from pacmarket.io.answers.context import Context, ParsedAnswers
from pacmarket.io.answers.sources import Inspected
from pacmarket.io.tables.cell_names import list_briefly, natural_order
from pacmarket.model.answers import Answers
from pacmarket.model.responses import Response
from pacmarket.util.errors import InputError, warn
from pacmarket.util.names import count_with_noun, without_folders

# A folder may have a file for each of hundreds of players, so only the first few are described.
_MAX_FILES_DESCRIBED = 4


def merge_sources(
    sources: Sequence[Inspected], context: Context, *, allow_unanswered: bool = False
) -> Answers:
    """Return the answers of all the sources, with a record of how they were read.

    Args:
        sources: The sources, each read by itself, from the earliest to the latest.
        context: The names that the answers may use, and what the organiser said about them.
        allow_unanswered: Whether it is enough that there are comparisons, even if nobody has answered them.

    Raises:
        InputError: If nobody said what they want.
    """
    responses = _merge_responses(sources)
    goods = [good for source in sources for good in _goods_in(source.found)]
    if sources and all(source.found.only_bars for source in sources):
        responses = _want_all_other_goods(responses, context, goods, sources[0].place)

    has_questions = any(response.comparisons for response in responses.values())
    if not any(responses.values()) and not (allow_unanswered and has_questions):
        place = sources[0].place if len(sources) == 1 else "answers"
        raise InputError(f"{place}: there are no answers in it. Give the file that was filled in.")

    layouts = [source.layout for source in sources if source.layout and source.layout.headers]
    convention = context.convention._replace(layouts=tuple(dict.fromkeys(layouts)))
    return Answers.assemble(responses, goods, convention, _describe_sources(sources))


def _merge_responses(sources: Sequence[Inspected]) -> dict[str, Response]:
    """Return each player's combined response, and warn of those who rated or ranked a good in several sources."""
    responses: dict[str, Response] = {}
    repeaters = []
    for source in sources:
        for player, later in source.found.responses.items():
            earlier = responses.get(player, Response())
            if {*earlier.ratings, *earlier.ranks} & {*later.ratings, *later.ranks}:
                repeaters.append(player)
            responses[player] = earlier.updated_with(later)
    if repeaters:
        players = list(dict.fromkeys(repeaters))
        warn(
            f"{count_with_noun(len(players), 'player')} answered in several files, and the last counts: "
            f"{list_briefly(players)}."
        )
    return responses


def _goods_in(parsed: ParsedAnswers) -> list[str]:
    """Return the goods that a source offered, followed by those that its answers mention. Some may come twice."""
    mentioned = {good for response in parsed.responses.values() for good in response.goods}
    return [*parsed.goods, *sorted(mentioned, key=natural_order)]


def _want_all_other_goods(
    responses: dict[str, Response], context: Context, named_goods: Sequence[str], place: str
) -> dict[str, Response]:
    """Complete responses that only bar goods, by rating all the other goods alike.

    Raises:
        InputError: Unless the organiser has said, with `--blank unknown`, that an unmentioned good will do.
    """
    if context.convention.blank != "unknown":
        raise InputError(
            f"{place.partition(': ')[0]}: it says only what people cannot take. Give their wishes in a further "
            "file, or add --blank unknown if all else suits them alike."
        )
    goods = context.goods.known.names if context.goods.known else named_goods
    wants_everything = Response(ratings=dict.fromkeys(goods, 1.0))
    return {player: wants_everything.updated_with(response) for player, response in responses.items()}


def _describe_sources(sources: Sequence[Inspected]) -> list[str]:
    """Return a line for each source, which says how it was understood and how many players answered in it."""
    lines = []
    for source in sources:
        parsed = source.found
        if parsed.only_bars:
            n_answered = len(parsed.responses)  # barring nothing is an answer too
        else:
            n_answered = sum(map(bool, parsed.responses.values()))
        lines.append(
            f"{without_folders(source.place)}: {parsed.layout}. {count_with_noun(n_answered, 'player')} answered."
        )
    n_further = len(lines) - _MAX_FILES_DESCRIBED
    if n_further > 1:
        lines[_MAX_FILES_DESCRIBED:] = [f"... and {count_with_noun(n_further, 'more file')}."]
    return lines
