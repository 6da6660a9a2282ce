"""The API calls for one claimed person, with the record and the cap kept true around each."""

from dataclasses import replace

from reader_onboarding.consumer.names import Resolved
from reader_onboarding.consumer.services import Services
from reader_onboarding.consumer.trouble import end_of_waiting
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.messages.privacy import masked
from reader_onboarding.outcomes import Cause, Failed, Need, NotNow, Success, Wait
from reader_onboarding.rules.change import Change
from reader_onboarding.rules.delivery import Delivery
from reader_onboarding.rules.entries import STILL_LISTED, NotedWrite
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Applied, Create, Delete, NotSent, Refused, Unknown, Write
from reader_onboarding.state.health import Caller
from reader_onboarding.state.ledger import Claim


class RealCalls:
    """The function's `Calls`, whose methods `person.py` describes."""

    def __init__(
        self, services: Services, claim: Claim, email: str, delivery: Delivery, request: ReaderRequest | None
    ) -> None:
        """`request` is None for a message that was refused."""
        self._caller = Caller(failed_before=bool(claim.record.failures), bulk=delivery.bulk)
        self._services = services
        self._api = services.api.paced_by(services.gate.turns(self._caller))
        self._claim = claim
        self._record = claim.record
        self._email = email
        self._delivery = delivery
        self._request = request
        inviter = request.invited_by if request and not request.only_takes else None
        # None if the request has an inviter of its own, or invites nobody.
        self._default_inviter = inviter if services.settings.is_default_inviter(inviter) else None

    def resolve(self, change: Change, look_up_after: float) -> Resolved:
        names, health = self._services.names, self._services.health
        if self._default_inviter and Need.INVITER in health.holds:
            names.confirm_inviter(self._default_inviter)
            health.succeeded(Need.INVITER, self._caller)
        return names.resolve(change, look_up_after)

    def has_inviter_changed(self, refused: Create, words: str) -> bool:
        if not self._default_inviter:
            return False
        inviter_id = self._services.names.confirm_inviter(self._default_inviter, refusal=words)
        return inviter_id != refused.request.invited_by

    def judge(self, trouble: Exception) -> Wait | Failed:
        explanation = masked(getattr(trouble, "explanation", ""), self._request)
        attempt = self._claim.attempt
        return self._services.trouble.judge(trouble, self._record, attempt, self._caller, explanation)

    def recall(self) -> Reader | None:
        since = max(self._delivery.sent_at, self._record.settled_at)
        return self._services.directory.recall(self._email, since=since)

    def is_known_to_be_absent(self) -> bool:
        is_absent = self._services.directory.shows_absent(self._email)
        if is_absent:
            self._record.call_succeeded(Need.GET)
        return is_absent

    def require(self, method: Need) -> None:
        self._services.gate.require(method, self._caller, self._delivery)

    def search(self) -> list[Reader]:
        accounts = self._api.accounts(self._email)
        self._record.call_succeeded(Need.GET)
        return accounts

    def settle_doubts(self) -> list[Reader]:
        self.await_settling()
        accounts = self.search()
        counted = [each for each in self._record.doubts if each.takes_access]
        # The cap goes first. If that fails, the doubts are still there for the next try.
        if not all(each.left_no_trace_in(accounts) for each in counted):
            self._services.removals.keep(self._email)
        elif counted:
            self._services.removals.uncount(self._email)
        self._overlook_deleted_groups(accounts)
        self._record.resolve_doubts(self._claim.attempt, accounts, self._services.clock.now())
        return accounts

    def _overlook_deleted_groups(self, accounts: list[Reader]) -> None:
        """Lets an account prove a create though it lacks a group, if that group no longer exists."""
        for doubt in list(self._record.doubts):
            if doubt.outcome == Success.CREATED and accounts and not doubt.shows_in(accounts):
                existing = set(map(str.lower, self._services.names.all_groups()))
                gives = tuple(each for each in doubt.gives if each.lower() in existing)
                self._record.amend(doubt, replace(doubt, gives=gives))

    def await_settling(self) -> None:
        seconds = self._record.settled_at - self._services.clock.now()
        if seconds > 0:
            raise NotNow(seconds, Cause.SETTLING)

    def write(self, write: Write, doubt: NotedWrite) -> Applied | Refused:
        """Raises NotNow or the trouble, unless the answer is final."""
        services, record, email = self._services, self._record, self._email
        self.await_settling()
        self.require(write.method)
        if write.cap_use:
            services.trouble.await_back_off(record, self._delivery)
            services.removals.count(email, write.cap_use)
            record.cap_met_at = 0
        doubt = replace(doubt, at=services.clock.now())
        record.begin(doubt)
        services.ledger.save(self._claim)
        result = self._api.write(write)
        if not isinstance(result, NotSent):
            record.note_sent(settled_at=services.clock.now() + services.settings.settle_seconds)

        match result:
            case NotSent(trouble):
                record.withdraw(doubt)
                if write.cap_use:
                    services.removals.uncount(email)
                raise trouble
            case Unknown(trouble) if write.cap_use:
                self._note_failed_removal(doubt, trouble)
            case Unknown(trouble):
                raise trouble
            # It is not known that every ID can be deleted, so only a search shows that the reader is gone.
            case Applied() if isinstance(write, Delete):
                record.keep_in_doubt(doubt, STILL_LISTED)
            # A refusal does not prove that nothing was taken, and the cap and the order depend on that.
            case Refused(words) if write.cap_use:
                record.keep_in_doubt(doubt, masked(words, self._request))
            case Applied(reader_id):
                if write.cap_use:
                    services.removals.keep(email)
                record.prove(doubt, reader_id)
                return result
            case Refused():
                record.withdraw(doubt)
                return result
        raise NotNow.of(Wait(services.settings.settle_seconds, Cause.SETTLING, keeps_a_place=True))

    def _note_failed_removal(self, doubt: NotedWrite, trouble: Exception) -> None:
        """Counts the failure against the reader, but lets the message neither back off nor give up yet.

        It must first return for the search that gives back its place under the cap.
        """
        outcome = self.judge(trouble)
        now = self._services.clock.now()
        failure = end_of_waiting(outcome, self._delivery, now) if isinstance(outcome, Wait) else outcome
        if failure:
            self._record.keep_in_doubt(doubt, failure.detail, failure.reason)
