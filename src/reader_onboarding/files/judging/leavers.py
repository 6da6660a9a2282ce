"""What makes a file of people to remove ambiguous. Deletion is permanent, so nothing is guessed.

Each ambiguity continues a sentence that starts with the file's name, and gives the form of the options that
settle it. It never names the value or the column to choose.
"""

import re
from collections import Counter
from collections.abc import Iterator
from datetime import date

from reader_onboarding.files.cells import addresses_in
from reader_onboarding.files.entries import Column, FileRecord, ReadOptions, option
from reader_onboarding.files.judging.leaving_dates import leaves_later, may_not_have_left
from reader_onboarding.files.meaning import statuses
from reader_onboarding.files.meaning.filters import values_by_column, with_counts
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.statuses import Kind
from reader_onboarding.messages.headings import EMAIL, GROUPS, Rank, bare, fold, meaning_of
from reader_onboarding.phrases import some

# Whose address a column has, once the words for "address" are taken out of its folded heading.
_WORDS_FOR_ADDRESS = re.compile(r"e?mail|address|adresse|courriel|correo|userprincipalname|upn|profile")
_KNOWN_OWNER = re.compile(
    r"(line|direct|account|reporting)?(manager|supervisor|vorgesetzter?|responsable)s?(work|name)?|reportsto"
    r"|home(secondary)?|personal|private?|recovery"
)
_ACTION_WORDS = {"action", "aktion", "accion", "decision"}
_REASON_WORDS = {"reason", "grund", "motif", "motivo"}
_CANCELLED = re.compile(r"cancell?ed|annulee?")
_TICKS, _CROSSES = "✓✔☑✅", "✗✘☐❌-"


def ambiguities(
    chosen: list[FileRecord], left_out: list[FileRecord], layout: Layout, options: ReadOptions
) -> list[str]:
    """Returns the ambiguities about the rows that --where chose, or about all rows if there is no --where."""
    if not layout.fields.get(EMAIL):
        return []
    found = list(_other_addresses(chosen, layout))
    if options.force:
        return found
    # A `!=` that leaves nobody out may be misspelt, and has chosen nothing.
    has_chosen = bool(left_out) or any(each.wanted for each in layout.filters.values())
    found += _columns_that_choose(chosen, layout, options.today, has_chosen=has_chosen)
    found += _rows_below_the_table(chosen)
    if options.deletes:
        found += _people_on_both_sides(chosen, left_out, layout)
    return found


def _other_addresses(records: list[FileRecord], layout: Layout) -> Iterator[str]:
    if EMAIL in layout.given:
        return
    own_columns = layout.fields[EMAIL]
    is_plain = all(map(_is_plain_email, own_columns))
    rivals: dict[Column, str] = {}
    for record in records:
        if record.problem:
            continue
        own = layout.own_addresses(record)
        for column, cell in record.cells.items():
            if column in rivals or column in own_columns or layout.is_ignored(column) or _has_groups(column):
                continue
            if others := addresses_in(cell) - own:
                rivals[column] = min(others)
    rivals = {
        column: each for column, each in rivals.items() if not (is_plain and _has_a_known_owner(column))
    }
    if rivals:
        example = next((min(own) for each in records if (own := layout.own_addresses(each))), "none")
        listed = {own_columns[0]: example} | rivals
        columns = some(f'"{layout.name_for(column)}" ({address})' for column, address in listed.items())
        yield (
            f"has different addresses in the columns {columns}."
            ' Say which has the people to remove, with --column "email=HEADING".'
        )


def _has_groups(column: Column) -> bool:
    """Says whether the column is one of groups, which are often named after their mailing list."""
    meaning = meaning_of(column.heading)
    return bool(meaning and meaning.path == GROUPS)


def _is_plain_email(column: Column) -> bool:
    """Says no for "Contact email", which may be anyone's, and for a user principal name."""
    meaning = meaning_of(column.heading)
    return bool(meaning and meaning.rank is not Rank.LAST_RESORT and "contact" not in fold(column.heading))


def _has_a_known_owner(column: Column) -> bool:
    meaning = meaning_of(column.heading)
    if meaning and meaning.rank is Rank.LAST_RESORT:
        return True
    headings = (column.heading, bare(column.heading))
    return any(_KNOWN_OWNER.fullmatch(_WORDS_FOR_ADDRESS.sub("", fold(each))) for each in headings)


def _columns_that_choose(
    records: list[FileRecord], layout: Layout, today: date, *, has_chosen: bool
) -> Iterator[str]:
    sound = [each for each in records if not each.problem]
    # A value under no heading makes its row invalid, and skipping such rows would leave those without it.
    beyond_the_header = {column for each in records if each.problem for column in each.cells}
    columns = [*layout.columns, *sorted(beyond_the_header - set(layout.columns))]
    values_of = values_by_column([each for each in columns if each.heading], sound)
    values_of |= values_by_column([each for each in columns if not each.heading], records)
    for column in columns:
        if layout.is_ignored(column) or meaning_of(column.heading):
            continue
        values = values_of[column]
        if not has_chosen:
            is_ambiguous = _may_say_who_leaves(column, values, today)
        elif column in layout.filters:
            is_ambiguous = not layout.filters[column].wanted and leaves_later(
                column.heading, list(values), today
            )
        else:
            is_ambiguous = (
                _mixes_active_and_gone(column, values)
                or leaves_later(column.heading, list(values), today)
                or _may_be_called_off(column, values)
            )
        if is_ambiguous:
            name = layout.name_for(column)
            choose = "Give it a heading, and choose with --where"
            if column in layout.columns:
                choose = f"Choose with {option('where', f'{name}=VALUE')}"
            yield (
                f"{layout.place(column)} may say who is leaving. It has {with_counts(values)}."
                f" {choose}, or pass --force to remove all {len(records):,}."
                f" If the column says nothing of leaving, pass {option('ignore-column', name)}."
            )


def _mixes_active_and_gone(column: Column, values: Counter[str]) -> bool:
    """Says whether a status contradicts a --where: "Department=Sales" does not say who left Sales."""
    if statuses.kind_of(column.heading) not in (Kind.STATUS, Kind.UNSURE_STATUS):
        return False
    return any(map(statuses.is_active_word, values)) and any(map(statuses.means_gone, values))


def _may_be_called_off(column: Column, values: Counter[str]) -> bool:
    """Says whether "cancelled" stands beside another value. It may mean the subscription, or the leaving."""
    filled = [each for each in values if each]
    is_a_status = statuses.kind_of(column.heading) is Kind.STATUS or all(map(statuses.is_gone_word, filled))
    if not is_a_status or _REASON_WORDS.intersection(statuses.words_of(column.heading)):
        return False
    # Under "Cancellation status", it can only mean the subscription.
    if "cancellation" in statuses.words_of(column.heading):
        return False
    says_cancelled = [any(map(_CANCELLED.fullmatch, statuses.words_of(each))) for each in filled]
    return any(says_cancelled) and not all(says_cancelled)


def _has_a_pending_termination(column: Column, values: Counter[str]) -> bool:
    """Says whether "Pending" stands beside another value under a heading such as "Termination status"."""
    is_such_a_status = statuses.words_of(column.heading)[-2:] == ["termination", "status"]
    return is_such_a_status and len(values) > 1 and "pending" in map(fold, values)


def _may_say_who_leaves(column: Column, values: Counter[str], today: date) -> bool:
    if not values:
        return False
    # The row numbers that a data frame writes.
    if not column.heading and list(values) == [str(number) for number in range(len(values))]:
        return False
    heading, texts = column.heading, list(values)
    return (
        _has_yes_and_no(texts)
        or _says_someone_stays(heading, texts)
        or may_not_have_left(heading, texts, today)
        or _may_be_called_off(column, values)
        or _has_a_pending_termination(column, values)
    )


def _has_yes_and_no(values: list[str]) -> bool:
    answers = {value: _answer(value) for value in values if value}
    if None not in answers.values():
        # Beside a yes or a no, a blank is the other answer.
        return len(set(answers.values())) + ("" in values) > 1
    # Among other values, such as IDs and initials, a 1 or an N is no answer.
    spelt_out = {answer for value, answer in answers.items() if len(value) > 2 or value.casefold() == "no"}
    return {True, False} <= spelt_out


def _answer(value: str) -> bool | None:
    if value[0] in _TICKS:
        return True
    if len(value) <= 2 and value[0] in _CROSSES and not value[1:].isalnum():
        return False
    return statuses.yes_or_no(value)


def _says_someone_stays(heading: str, values: list[str]) -> bool:
    kind, words = statuses.kind_of(heading), statuses.words_of(heading)
    is_action = bool(_ACTION_WORDS.intersection(words))
    # "Remove groups" and "Add" both leave the account in place.
    if is_action and any(
        {"groups", "group", "add", "create", "set"} & {*statuses.words_of(each)} for each in values
    ):
        return True
    if kind is Kind.ACCOUNT_CONTROL:
        return len(set(map(statuses.is_disabled, values))) > 1
    if statuses.is_named_as_gone(heading):
        # Any other value says how they left, or how far that has got.
        return any(
            not each or statuses.yes_or_no(each) is False or statuses.is_active_word(each) for each in values
        )
    if kind is Kind.STATUS or is_action:
        if len(values) > 1:
            return not all(map(statuses.means_gone, values))
        # T is as often "terminated" as "true", and A is "active" in every payroll.
        is_yes = statuses.yes_or_no(values[0]) and values[0].casefold() not in ("t", "x")
        return bool(is_yes) or values[0].casefold() == "a" or statuses.means_there(values[0])
    if kind is Kind.ACTIVE:
        return not all(statuses.yes_or_no(each) is False or statuses.means_gone(each) for each in values)
    if any(map(statuses.is_active_word, values)):
        return True
    if statuses.has_gone_word(heading):
        return False
    if _REASON_WORDS.intersection(words):
        return False
    # Under any heading, "Leaver" beside "Joiner" is a status.
    return any(map(statuses.is_gone_word, values)) and not all(map(statuses.means_gone, values))


def _rows_below_the_table(records: list[FileRecord]) -> Iterator[str]:
    if lines := [str(each.line) for each in records if each.below_the_table]:
        yield below_the_table(lines)


def below_the_table(lines: list[str]) -> str:
    return (
        f"line {some(lines)}: has an address below the end of the table."
        " Delete what is not a person to remove, or pass --force to take every row."
    )


def _people_on_both_sides(
    chosen: list[FileRecord], left_out: list[FileRecord], layout: Layout
) -> Iterator[str]:
    lines_left_out = {address: each.line for each in left_out for address in layout.own_addresses(each)}
    both = {
        address: f"{address} (lines {each.line} and {lines_left_out[address]})"
        for each in chosen
        for address in layout.own_addresses(each)
        if address in lines_left_out
    }
    if both:
        heading = layout.name_for(layout.fields[EMAIL][0])
        yield (
            f"has people with one row that --where chose and one that it left out:"
            f" {some(both.values(), most=50)}. To keep someone, add {option('where', f'{heading}!=ADDRESS')}."
            " To delete them all, pass --force."
        )
