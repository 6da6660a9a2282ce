"""A file of people to remove, and the same file when that is undone.

Deletion is permanent, so nothing is guessed. An ambiguity gives the form of the options that settle it, and
never names the value or the column to choose.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from reader_onboarding.files.cells import addresses_in
from reader_onboarding.files.errors import BadFile
from reader_onboarding.files.findings import Findings
from reader_onboarding.files.formats.table import Column, FileRecord, Table
from reader_onboarding.files.judging.unread import hidden_rows, missing_people, notices_of
from reader_onboarding.files.judging.who_counts import (
    Survey,
    WhoCounts,
    has_a_yes_beside_a_no,
    may_say_that_someone_stays,
)
from reader_onboarding.files.meaning.entries import Entry, EntryMaker
from reader_onboarding.files.meaning.fields import find_fields_for_removing, find_fields_for_restoring
from reader_onboarding.files.meaning.filters import Filter, values_by_column, with_counts
from reader_onboarding.files.meaning.kinds import Kind
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.options import ReadOptions, option
from reader_onboarding.messages.headings import EMAIL, GROUPS, Rank, bare, fold, meaning_of
from reader_onboarding.phrases import some

# Whose address a column has, once the words for "address" are taken out of its folded heading.
_WORDS_FOR_ADDRESS = re.compile(r"e?mail|address|adresse|courriel|correo|userprincipalname|upn|profile")
_KNOWN_OWNER = re.compile(
    r"(line|direct|account|reporting)?(manager|supervisor|vorgesetzter?|responsable)s?(work|name)?|reportsto"
    r"|home(secondary)?|personal|private?|recovery"
)


def judge_removals(table: Table, options: ReadOptions) -> Findings:
    """The entries have only an address and a time. `options.groups` are those to take, if any."""
    if len(table.lists) > 1:
        names = some(f'"{each}"' for each in table.lists)
        raise BadFile(
            f'has several sheets or lists that may be meant: {names}. Choose one with --sheet "NAME".'
        )
    selection = Selection(table, options, find_fields_for_removing)
    layout, maker = selection.layout, EntryMaker(selection)
    findings = Findings(maker.entries(maker.of_the_fields), notices_of(selection), list(layout.ambiguities))
    findings.notices += missing_people(table)
    if not layout.fields.get(EMAIL):
        return findings
    findings.ambiguities += _other_addresses(selection.counting, layout)
    if options.force:
        return findings
    findings.ambiguities += [*hidden_rows(table, selection), *_below_the_end(table, selection)]
    findings.ambiguities += _marks_under_no_heading(selection)
    if not options.groups:
        findings.ambiguities += _people_on_both_sides(selection.counting, selection.left_out, layout)
    answers = [each for each in layout.filters.values() if _is_an_answer(each, selection)]
    for survey in WhoCounts(selection, may_say_that_someone_stays, answers).in_need_of_an_answer():
        name = layout.name_for(survey.column)
        findings.unanswered.append(
            f"{layout.place(survey.column)} may say who is leaving. It has {with_counts(survey.values)}."
            f" If it does, choose with {option('where', f'{name}=VALUE')}."
            f" If all {len(selection.counting):,} are leaving, pass {option('ignore-column', name)}."
        )
    return findings


def judge_restorations(table: Table, options: ReadOptions) -> Findings:
    """The people are expected to be inactive, and the ledger says what they get. So little can stop it."""
    selection = Selection(table, options, find_fields_for_restoring)
    maker = EntryMaker(selection)

    def entry_of(record: FileRecord) -> Entry:
        entry = maker.of_a_reader(record)
        if entry.data is None:
            return entry
        # The removal read only the address, so no other cell may keep someone from coming back.
        lacks_it = str(EMAIL[0]) not in entry.data
        return replace(
            entry, problems=tuple(each for each in entry.problems if each.path == EMAIL and lacks_it)
        )

    return Findings(maker.entries(entry_of), notices_of(selection), selection.layout.ambiguities)


def _is_an_answer(where: Filter, selection: Selection) -> bool:
    """A `!=` that leaves nobody out may be misspelt, and one on a last day keeps those that are to come."""
    if where.wanted:
        return True
    is_on_a_last_day = selection.statuses.kinds[where.column] is Kind.LAST_DAY
    return not is_on_a_last_day and any(map(where.excludes, selection.left_out))


def _marks_under_no_heading(selection: Selection) -> Iterator[str]:
    """Such a mark makes its row invalid, and --skip-invalid would remove just the people without it."""
    layout = selection.layout
    columns = {
        column for each in selection.counting if each.problem for column in each.cells if not column.heading
    }
    for column, values in values_by_column(sorted(columns - layout.ignored), selection.counting).items():
        survey = Survey(column, Kind.UNKNOWN, values, selection.options.today)
        if has_a_yes_beside_a_no(survey) or may_say_that_someone_stays(survey):
            yield (
                f"{layout.place(column)} may say who is leaving. It has {with_counts(values)}."
                " Give it a heading, and choose with --where."
            )


def _below_the_end(table: Table, selection: Selection) -> Iterator[str]:
    lines = table.records_below_the_end.intersection(each.line for each in selection.counting)
    if lines := lines.union(table.footer_with_addresses):
        yield (
            f"line {some(map(str, sorted(lines)))}: has an address below the end of the table."
            " Delete what is not a person to remove, or pass --force to take every row."
        )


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
            if column in rivals or column in own_columns or column in layout.ignored or _has_groups(column):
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
