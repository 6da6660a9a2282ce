"""A file that lists everyone. Whoever it lacks loses access, so it must be whole, and read whole."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date

from reader_onboarding.errors import Stops
from reader_onboarding.files.cells import addresses_in, every_address_in
from reader_onboarding.files.findings import Findings
from reader_onboarding.files.formats.table import Column, FileRecord, Table
from reader_onboarding.files.judging.evidence import Lack, Spared, as_spared, spared_by
from reader_onboarding.files.judging.invitations import findings_about_access
from reader_onboarding.files.judging.later_stops import later_stops
from reader_onboarding.files.meaning import words
from reader_onboarding.files.meaning.entries import Entry, EntryMaker
from reader_onboarding.files.meaning.fields import find_fields_for_sending
from reader_onboarding.files.meaning.filters import values_in, with_counts
from reader_onboarding.files.meaning.layouts import Layout
from reader_onboarding.files.meaning.periods import Phase
from reader_onboarding.files.meaning.selection import Selection
from reader_onboarding.files.options import ReadOptions
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.headings import EMAIL, ENDS, STARTS, names_a_third_party
from reader_onboarding.messages.titles import fold_title

SHOWN = 10
_WAY_ON = "Export it again. If it is complete, pass --force."


@dataclass(frozen=True)
class LeftOut:
    """The rows that were left out for one value of --where, or for their dates."""

    column: str
    value: str
    rows: int


@dataclass
class Census:
    """What the tables that it has judged say beside their entries. People are identities of addresses."""

    left_out: list[LeftOut] = field(default_factory=list)
    # Someone may be in both.
    with_a_row_that_counts: set[str] = field(default_factory=set)
    with_a_row_left_out: set[str] = field(default_factory=set)
    # Those whom a status or a last day leaves out, and those whose status says gone in words.
    gone: set[str] = field(default_factory=set)
    with_a_status_that_says_gone: set[str] = field(default_factory=set)
    # The latest last day that has passed: in rows that it alone leaves out, and in those that a status does.
    last_days: dict[str, date] = field(default_factory=dict)
    left_on: dict[str, date] = field(default_factory=dict)
    # Of the rows that count: the folded values that may give groups, and by person one that fell under '*'.
    group_values: set[str] = field(default_factory=set)
    unmapped_values: dict[str, str] = field(default_factory=dict)
    # A sentence for each column that could stop a later night.
    later_stops: list[str] = field(default_factory=list)
    _spared: dict[str, list[Spared]] = field(default_factory=lambda: defaultdict(list))
    # The first place that mentions each address.
    _places: dict[str, str] = field(default_factory=dict)
    # The last cell of each file that has no line break after it, with its place.
    _open_ends: dict[str, str] = field(default_factory=dict)

    def judge(self, table: Table, options: ReadOptions) -> Findings:
        selection = Selection(table, options, find_fields_for_sending)
        layout, maker = selection.layout, EntryMaker(selection)
        findings = findings_about_access(table, selection, maker)
        if (why := table.extent.why_incomplete()) and not options.force:
            findings.ambiguities.append(f"{why}. The people whom it lacks could not be kept. {_WAY_ON}")
        if table.open_end and not options.force:
            self._open_ends[table.open_end.text.casefold()] = f"{table.source} {table.open_end.place}"
        self.later_stops += later_stops(selection)
        findings.notices += self._count_left_out(selection)
        self._note_left_out(table, selection)
        self._note_counting(selection, maker)
        self._note_mentions(table, selection)

        def entry_of(record: FileRecord) -> Entry:
            addresses = {each for found in _addresses_in(record, layout).values() for each in found}
            return replace(maker.of_a_reader(record), addresses=frozenset(addresses))

        return replace(findings, entries=maker.entries(entry_of))

    def spared(self, *lacks: Lack) -> dict[str, Spared]:
        """Returns, for each person with no row that counts, a row with one of these lacks, or with any."""
        return {
            person: row
            for person, rows in self._spared.items()
            for row in rows
            if (not lacks or row.lack in lacks) and person not in self.with_a_row_that_counts
        }

    def place_of(self, person: str) -> str | None:
        """Returns where the file mentions someone, unless a row of their own was left out."""
        return None if person in self.with_a_row_left_out else self._places.get(person)

    def require_absent(self, emails: Iterable[str]) -> None:
        """Stops if the file may mean one of these readers, though it has no row for them."""
        mentioned = []
        for email in emails:
            person = identity(email)
            if place := self.place_of(person):
                mentioned.append(f"{place}: has {email}, who has no row and would count as missing.")
            if person in self.with_a_row_left_out:
                continue
            for cell, place in self._open_ends.items():
                if person.startswith(cell) and person != cell:
                    raise Stops([f'{place}: ends in "{cell}", which may be {email} cut short. {_WAY_ON}'])
        if not mentioned:
            return
        lines = mentioned[:SHOWN]
        if len(mentioned) > SHOWN:
            lines.append(f"The same holds for {len(mentioned) - SHOWN:,} more.")
        lines.append(
            "To keep them, give them a row, or have their place read with --column or --sheet."
            " If it does not list people to keep, leave it out with --ignore-column or --sheet, or delete it."
        )
        raise Stops(lines)

    def _count_left_out(self, selection: Selection) -> list[str]:
        """Returns notices of every value whose people would lose access. LOCKED_OUT is easy to forget."""
        layout, notices = selection.layout, []
        for each in layout.filters.values():
            name = layout.name_for(each.column)
            if values := values_in(each.column, [row for row in selection.left_out if not each.keeps(row)]):
                notices.append(f'Not kept:      "{name}" is {with_counts(values, most=len(values))}.')
                self.left_out += [LeftOut(name, value, rows) for value, rows in values.most_common()]
        for phase, path, value in ((Phase.ENDED, ENDS, "has passed"), (Phase.TO_START, STARTS, "is to come")):
            if rows := selection.phases[phase]:
                self.left_out.append(LeftOut(layout.name_for(layout.dates[path][0]), value, rows))
        return notices

    def _note_left_out(self, table: Table, selection: Selection) -> None:
        for line, cells in table.set_aside:
            for person in {each for cell in cells for each in addresses_in(cell)}:
                self.with_a_row_left_out.add(person)
                self._spared[person].append(Spared(Lack.HIDDEN, line))
        for record in selection.left_out:
            self._leave_out(record, spared_by(record, selection), selection)

    def _leave_out(self, record: FileRecord, spared: Spared | None, selection: Selection) -> None:
        statuses, period = selection.statuses, selection.periods.readable(record)
        refusing = [column for column, each in selection.layout.filters.items() if not each.keeps(record)]
        by_status = [
            each for each in refusing if each in statuses.columns or words.says_gone(record.text(each))
        ]
        has_ended = period is not None and period.phases_on(selection.options.today) == {Phase.ENDED}
        for person in selection.layout.own_addresses(record):
            self.with_a_row_left_out.add(person)
            if spared:
                self._spared[person].append(spared)
            if by_status or (has_ended and not refusing):
                self.gone.add(person)
            if statuses.gone_in(record):
                self.with_a_status_that_says_gone.add(person)
            if period and has_ended and by_status == refusing:
                days = self.left_on if refusing else self.last_days
                days[person] = max(*period.last_days, days.get(person, date.min))

    def _note_counting(self, selection: Selection, maker: EntryMaker) -> None:
        """Also leaves out the rows that count by their dates, though their status says gone."""
        counting = []
        for record in selection.counting:
            people = set() if record.problem else selection.layout.own_addresses(record)
            if people and (columns := selection.gone_with_no_last_day_in(record)):
                self._leave_out(
                    record, as_spared(Lack.GONE_WITH_NO_LAST_DAY, record, columns[0], selection), selection
                )
            elif people and _has_withdrawn(record, selection):
                self._leave_out(record, spared_by(record, selection), selection)
            else:
                counting.append(record)
                self.with_a_row_that_counts |= people
                if selection.options.maps:
                    self.group_values.update(map(fold_title, maker.group_values_in(record)))
                    for value in maker.unnamed_values_in(record):
                        self.unmapped_values |= dict.fromkeys(people, value)
        selection.counting = counting

    def _note_mentions(self, table: Table, selection: Selection) -> None:
        for text, place in table.mentions:
            for address in every_address_in(text):
                self._places.setdefault(address, f"{table.source} {place}")
        for record in selection.counting:
            for column, found in _addresses_in(record, selection.layout).items():
                place = selection.layout.place(column, record.line).removesuffix(":")
                for address in found:
                    self._places.setdefault(address, f"{table.source} {place}")


def _has_withdrawn(record: FileRecord, selection: Selection) -> bool:
    """HR closes the row of a hire who withdrew with their first day as their last."""
    period = selection.periods.readable(record) if ENDS in selection.layout.dates else None
    return bool(period and period.first_days == period.last_days and selection.unasked_gone_in(record))


def _addresses_in(record: FileRecord, layout: Layout) -> dict[Column, set[str]]:
    """Returns the addresses in each cell that may be the person's own."""
    found = {}
    for column, cell in record.cells.items():
        addresses = every_address_in(cell)
        # In a row that slipped, any column may have the person's own address.
        may_be_theirs = record.problem or column in layout.fields.get(EMAIL, ())
        if (
            addresses
            and column not in layout.ignored
            and (may_be_theirs or not names_a_third_party(column.heading))
        ):
            found[column] = addresses
    return found
