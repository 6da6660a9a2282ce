"""A file of people to let in, as `send` judges it. `sync` starts from the same judgement."""

from collections import Counter
from dataclasses import replace

from reader_onboarding.files.findings import Findings
from reader_onboarding.files.formats.table import FileRecord, Table
from reader_onboarding.files.judging.unread import hidden_access, hidden_rows, missing_people, notices_of
from reader_onboarding.files.judging.who_counts import Survey, WhoCounts, may_keep_someone_out
from reader_onboarding.files.meaning.entries import Entry, EntryMaker
from reader_onboarding.files.meaning.fields import find_fields_for_sending
from reader_onboarding.files.meaning.filters import with_counts
from reader_onboarding.files.meaning.kinds import Kind, is_of_a_billing_period
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.options import ReadOptions, option
from reader_onboarding.messages.headings import GROUPS
from reader_onboarding.messages.parsing import Problem
from reader_onboarding.phrases import some


def judge_invitations(table: Table, options: ReadOptions) -> Findings:
    selection = Selection(table, options, find_fields_for_sending)
    maker = EntryMaker(selection)
    findings = findings_about_access(table, selection, maker)
    findings.notices += missing_people(table)
    if not maker.group_map.covers_every_value and (values := unnamed_values(selection, maker)):
        findings.ambiguities.append(
            f"{selection.layout.place(selection.layout.fields[GROUPS][0])} has values that no option names:"
            f" {with_counts(values)}. For each that should give a group, pass --map VALUE=GROUP."
            " If the others should give none, pass --map '*='."
        )

    def entry_of(record: FileRecord) -> Entry:
        entry = maker.of_a_reader(record)
        if columns := selection.gone_with_no_last_day_in(record):
            why = f"is {record.text(columns[0])}, with no last day"
            return replace(entry, open_question=Problem((columns[0].heading,), why))
        return entry

    return replace(findings, entries=maker.entries(entry_of))


def findings_about_access(table: Table, selection: Selection, maker: EntryMaker) -> Findings:
    """Returns what holds for every command that gives access. It has no entries yet."""
    layout = selection.layout
    ambiguities = [*layout.ambiguities, *hidden_rows(table, selection), *hidden_access(selection)]
    findings = Findings(notices=notices_of(selection), ambiguities=ambiguities)
    if selection.options.maps and not layout.fields.get(GROUPS):
        findings.ambiguities.append(
            'has no column of groups for --map. Name one with --column "groups=HEADING".'
        )
    if maker.group_map.covers_every_value and (values := unnamed_values(selection, maker)):
        findings.notices.append(f"Not named:     --map '*' stood for {with_counts(values, most=100)}.")
    for survey in who_gets_access(selection).in_need_of_an_answer():
        findings.unanswered.append(
            f"{layout.place(survey.column)} may say that some people should have no access."
            f" It has {with_counts(_telling_values(survey))}. {way_to_choose(survey, selection)}"
            f" If it has no say in that, pass {option('ignore-column', layout.name_for(survey.column))}."
        )
    return findings


def who_gets_access(selection: Selection) -> WhoCounts:
    return WhoCounts(selection, may_keep_someone_out, selection.layout.filters.values())


def unnamed_values(selection: Selection, maker: EntryMaker) -> Counter[str]:
    """Counts the values in the columns of groups that no option names, if there is a --map."""
    if not selection.options.maps:
        return Counter()
    return Counter(value for each in selection.people for value in maker.unnamed_values_in(each))


def way_to_choose(survey: Survey, selection: Selection) -> str:
    """Returns a sentence. It advises nothing that would leave out someone who is active, or has paid."""
    layout = selection.layout
    name = layout.name_for(survey.column)
    if is_of_a_billing_period(survey.column.heading):
        statuses = [
            each for each in selection.statuses.columns if selection.statuses.kinds[each] is Kind.STATUS
        ]
        if statuses:
            by_status = option("where", f"{layout.name_for(statuses[0])}=VALUE")
            return f"They may have paid, so choose by their status, with {by_status}."
        if "cancel" in name.casefold():
            by_value = option("where", f"{name}=VALUE")
            return f"If they should have none even while they have paid, choose with {by_value}."
    if survey.kind is Kind.FIRST_DAY:
        return f"If it is their first day, choose with {option('column', f'starts={name}')}."
    if survey.kind is not Kind.LAST_DAY:
        return f"If it says who counts, choose with {option('where', f'{name}=VALUE')}."
    if active := _active_after_their_last_day(survey, selection):
        return f"The status of {some(active)} says active. If they have left, correct it."
    return f"If it is their last day, choose with {option('column', f'ends={name}')}."


def _telling_values(survey: Survey) -> Counter[str]:
    """Returns a column's values. Of a column of dates, it returns those that would leave someone out."""
    days: set[str] = set()
    if survey.kind is Kind.LAST_DAY:
        days = survey.passed()
    elif survey.kind is Kind.FIRST_DAY:
        days = survey.to_come()
    return Counter({each: survey.values[each] for each in sorted(days)}) or survey.values


def _active_after_their_last_day(survey: Survey, selection: Selection) -> list[str]:
    passed, statuses = {each.casefold() for each in survey.passed()}, selection.statuses
    named = []
    for row in selection.people:
        last_day = row.text(survey.column)
        if last_day.casefold() in passed and statuses.active_in(row) and not statuses.gone_in(row):
            person = min(selection.layout.own_addresses(row), default=f"line {row.line}")
            named.append(f"{person} ({last_day})")
    return named
