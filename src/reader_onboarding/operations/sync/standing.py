"""The removals that a sync must not undo, as its file has not caught up with them.

The ledger forgets after 30 days. So each run finds the people who were removed since the last one and are
still in the file, and adds them to a list of its own.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from reader_onboarding.clock import DAY
from reader_onboarding.files.judging.census import Census
from reader_onboarding.operations.sync.file_time import SAME_TIME, STALE_AFTER, FileTime
from reader_onboarding.operations.takings import dismissed_at, groups_taken
from reader_onboarding.rules.order import ACCOUNT
from reader_onboarding.rules.past import KEPT_FOR
from reader_onboarding.rules.record import Record
from reader_onboarding.state.removals import person_of
from reader_onboarding.state.syncs import KeptOut, LastSync, Memory, Removal

# An exchange lapses, as the message that changed the plan back may have been lost.
AN_EXCHANGE_STANDS_FOR = 7 * DAY
# How far before a sync's last file a `remove` still stands, if that sync has left no list.
_WITHOUT_A_LIST = 7 * DAY
# A single absence may come from a file that was cut short.
_ABSENCES_THAT_AGREE = 2
# A message waits for at most 14 days, and a run dates its messages in one or two ways.
_OWN_TIMES = 100


@dataclass
class StandingRemovals:
    last: Memory
    managed_ids: set[str]
    time: FileTime
    # Whether the file has the same bytes as at the last run, and also the same time.
    is_unchanged: bool = False
    keeps_its_time: bool = False
    # What this run has found so far.
    _kept_out: dict[str, KeptOut] = field(default_factory=dict)
    _agreed: list[str] = field(default_factory=list)

    @classmethod
    def after(
        cls, run: tuple[LastSync, Memory] | None, managed_ids: set[str], time: FileTime
    ) -> "StandingRemovals":
        """Starts from what the last run stored. With no last run, all the ledger's removals are new."""
        if not run:
            return cls(Memory(), managed_ids, time)
        sync, memory = run
        if not memory.looked_at:
            memory = Memory(sync.file_time, sync.file_time - _WITHOUT_A_LIST)
        memory = replace(memory, own_times=[*memory.own_times, sync.file_time])
        is_unchanged = sync.digest == time.digest
        return cls(
            memory, managed_ids, time, is_unchanged, is_unchanged and sync.file_time == time.of_the_data
        )

    def of(self, email: str, record: Record) -> dict[str, Removal]:
        """Returns the removals that stand, by ACCOUNT or a group's ID."""
        person, order = person_of(email), record.order_with_doubts()
        listed = self.last.kept_out.get(person, KeptOut({})).removals
        standing = {}
        for key, removal in (listed | self._new(person, record)).items():
            # A new account alone does not end a dismissal: each group must be asked for again.
            is_given_back = key != ACCOUNT and order.asks_again_for(key)
            has_lapsed = (
                removal.is_an_exchange and self.time.now > removal.carried_out_at + AN_EXCHANGE_STANDS_FOR
            )
            if not (is_given_back or has_lapsed):
                standing[key] = removal
        return standing

    def keep_out(self, email: str, removals: dict[str, Removal]) -> None:
        if removals:
            self._kept_out[person_of(email)] = KeptOut(removals)

    def note_agreement(self, email: str, record: Record) -> None:
        """Notes someone whose row does not count, so that the next run knows their removal as old."""
        person = person_of(email)
        if self._new(person, record) or (self.is_unchanged and person in self.last.agreed):
            self._agreed.append(person)

    def was_overruled_long_ago(self, email: str) -> bool:
        """Says whether a request overruled this very file, and the ledger may have forgotten it since."""
        may_be_forgotten = self.keeps_its_time and self.time.now > self.time.of_the_data + KEPT_FOR - DAY
        return may_be_forgotten and person_of(email) in self.last.overruled

    def may_be_newer_than_the_export(self, record: Record) -> bool:
        """Says whether another sender has just asked for them. Their absence is then no sign of a cut."""
        asked = record.order_with_doubts().asked.values()
        return any(each.at > self.time.now - STALE_AFTER and not self._is_own(each.at) for each in asked)

    def to_remember(
        self, census: Census, overruled: Iterable[str], dates: Iterable[float], *, lacks_members: bool
    ) -> Memory:
        """`dates` are those of this run's messages."""
        # A cut file that is read again is no second opinion.
        is_cut_again = self.is_unchanged and self.last.may_be_cut
        may_be_cut = lacks_members or is_cut_again
        still_overruled = self.last.overruled if self.keeps_its_time else []
        return Memory(
            looked_at=self.time.now,
            looked_before_at=self.last.looked_before_at if is_cut_again else self.last.looked_at,
            own_times=sorted({*self.last.own_times, *dates})[-_OWN_TIMES:],
            may_be_cut=may_be_cut,
            kept_out=self._absent(census, may_be_cut=may_be_cut, counts=not is_cut_again) | self._kept_out,
            agreed=self._agreed,
            overruled=sorted({*still_overruled, *map(person_of, overruled)}),
        )

    def _new(self, person: str, record: Record) -> dict[str, Removal]:
        """Returns the removals that were carried out too lately for an earlier file to agree with them."""
        last, new = self.last, {}
        # The last file may have had no row for them.
        one_run_earlier = last.looked_at if person in last.agreed else last.looked_before_at
        if (at := dismissed_at(record)) and at > one_run_earlier:
            new[ACCOUNT] = Removal(int(at))
        since = one_run_earlier if last.may_be_cut else last.looked_at
        for group, taking in groups_taken(record).items():
            is_own = self._is_own(taking.requested_at)
            if group in self.managed_ids and taking.carried_out_at > since and not is_own:
                new[group] = Removal(
                    int(taking.carried_out_at), bool(taking.in_exchange_for & self.managed_ids)
                )
        return new

    def _is_own(self, requested_at: float) -> bool:
        return any(abs(requested_at - each) < 2 * SAME_TIME for each in self.last.own_times)

    def _absent(self, census: Census, *, may_be_cut: bool, counts: bool) -> dict[str, KeptOut]:
        """Returns those on the list for whom the file has no row, and who stay on it for now."""
        if not self.last.kept_out:
            return {}
        with_a_row = set(map(person_of, census.with_a_row_that_counts | census.with_a_row_left_out))
        absent = {}
        for person, each in self.last.kept_out.items():
            absences = each.absences + 1 if counts else each.absences
            is_in_doubt = absences < _ABSENCES_THAT_AGREE and (may_be_cut or ACCOUNT in each.removals)
            if person not in with_a_row and is_in_doubt:
                absent[person] = replace(each, absences=absences)
        return absent
