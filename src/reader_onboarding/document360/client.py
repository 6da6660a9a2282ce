"""The API calls. Each takes its turn in the shared schedule, and tells it how the API is doing."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar
from urllib.parse import quote, urlencode

from reader_onboarding.aws.ledger import key_of
from reader_onboarding.aws.pacing import PROBE_INTERVAL, Pacer
from reader_onboarding.aws.token import NoToken, TokenSource
from reader_onboarding.clock import Clock
from reader_onboarding.document360 import wire
from reader_onboarding.document360.errors import CallFailed, Rejected, Unintelligible, WrongAddress
from reader_onboarding.document360.reader import Reader
from reader_onboarding.document360.transport import CALL_TIMEOUT, Response, Transport
from reader_onboarding.messages.models import ReaderRequest, identity
from reader_onboarding.observability import count, logger, report_call
from reader_onboarding.outcomes import Cause, NotNow

T = TypeVar("T")

# For the call, the ledger write after it, and putting off the rest of the batch.
TIME_FOR_A_CALL = CALL_TIMEOUT + 5


class Client:
    def __init__(self, transport: Transport, token: TokenSource, pacer: Pacer, clock: Clock) -> None:
        self._transport = transport
        self._token = token
        self._pacer = pacer
        self._clock = clock

    def create(self, request: ReaderRequest) -> str:
        body = wire.create_body(request)
        return self._call("POST", "/v2/Readers", wire.created_id, key_of(request.email_id), body)

    def add_groups(self, reader: Reader, groups: list[str]) -> None:
        target = f"/v2/Readers/{quote(reader.reader_id, safe='')}"
        self._call("PUT", target, wire.accepted, reader.reader_id, wire.update_body(reader, groups))

    def search(self, email: str) -> Reader | None:
        page = 1
        while True:
            query = urlencode({"searchEmail": email, "offSet": page}, quote_via=quote)
            reader, more = self._call("GET", f"/v2/Readers?{query}", partial(_match, email), key_of(email))
            if reader or not more:
                return reader
            page += 1

    def list_emails(self, page: int) -> tuple[set[str], bool]:
        """One page of all readers, and whether another may follow."""
        entries = self._call("GET", f"/v2/Readers?offSet={page}", wire.reader_entries, "readers")
        return {identity(entry["email"]) for entry in entries if entry["email"]}, _is_full(entries)

    def list_groups(self, page: int) -> tuple[dict[str, str], bool]:
        """One page of titles by ID, and whether another may follow."""
        target = f"/v2/Readers/groups?offSet={page}&excludeReaders=true"
        titles = self._call("GET", target, wire.group_titles, "groups")
        return titles, len(titles) >= wire.GROUPS_A_PAGE

    def find_team_member(self, email: str) -> str | None:
        for sso in ("false", "true"):
            query = urlencode({"emailId": email, "isAnSsoUser": sso}, quote_via=quote)
            if user_id := self._call("GET", f"/v2/Teams/email-exists?{query}", wire.team_member_id, "team"):
                return user_id
        return None

    def has_team_member(self, user_id: str) -> bool:
        target = f"/v2/Teams/{quote(user_id, safe='')}"
        return self._call("GET", target, lambda response: response.status == 200, "team")

    def others_succeeded_since(self, moment: float) -> bool:
        return self._pacer.last_seen.last_success_at > moment

    def _call(
        self, method: str, target: str, read: Callable[[Response], T], subject: str, body: object = None
    ) -> T:
        """`subject` says whom the call is about, so that one reader's failures are not an outage."""
        write = method != "GET"
        try:
            response = self._exchange(method, target, body)
            status = response.status
            # A PUT has the reader's ID in its route, so its 404 may be about that reader.
            if 300 <= status < 400 or status == 405 or (status == 404 and method != "PUT"):
                raise WrongAddress(f"HTTP {status}")
            if status >= 500 or status == 408:
                raise CallFailed(f"HTTP {status}")
            result = read(response)
        except Rejected:
            self._pacer.note_answer(write=write, changed_a_reader=False)
            raise
        except CallFailed as failure:
            logger.warning("API call failed", extra={"method": method, "problem": str(failure)})
            if isinstance(failure, WrongAddress | Unintelligible):
                self._pacer.pause(PROBE_INTERVAL, Cause.API_UNAVAILABLE)
            else:
                self._pacer.note_failure(subject[-16:], write=write)
            raise
        self._pacer.note_answer(write=write, changed_a_reader=write)
        return result

    def _exchange(self, method: str, target: str, body: object) -> Response:
        """Repeats only after a 429 or a refused token, which both prove that nothing was done."""
        for _ in range(3):
            probing = self._pacer.take_slot(needs=TIME_FOR_A_CALL)
            token = self._read_token(fresh=probing)
            if self._pacer.missed_slot and not probing:
                continue
            started = self._clock.now()
            try:
                response = self._transport.send(method, target, token, body)
            finally:
                report_call(self._clock.now() - started)
            if response.status == 429:
                count("throttled")
                self._pacer.pause(wire.retry_after(response.headers, self._clock.now()), Cause.QUOTA)
            elif response.status in (401, 403):
                if self._read_token(fresh=True) == token:
                    raise self._hold_for_token(f"HTTP {response.status} to a {method}")
            else:
                if (remaining := wire.remaining_calls(response.headers)) is not None:
                    self._pacer.note_remaining(remaining)
                return response
        raise NotNow(wire.DEFAULT_PAUSE, Cause.QUOTA)

    def _read_token(self, *, fresh: bool) -> str:
        try:
            return self._token.get(fresh=fresh)
        except NoToken as problem:
            if not fresh:
                return self._read_token(fresh=True)
            raise self._hold_for_token(str(problem)) from None

    def _hold_for_token(self, problem: str) -> NotNow:
        logger.error("No usable API token", extra={"problem": problem})
        self._pacer.pause(PROBE_INTERVAL, Cause.TOKEN_REFUSED)
        return NotNow(PROBE_INTERVAL, Cause.TOKEN_REFUSED)


def _match(email: str, response: Response) -> tuple[Reader | None, bool]:
    """The search is by substring: asking for ann@ also finds joann@."""
    entries, wanted = wire.reader_entries(response), identity(email)
    entry = next((each for each in entries if identity(each["email"] or "") == wanted), None)
    return wire.reader_from(entry) if entry else None, _is_full(entries)


def _is_full(page: list[dict[str, Any]]) -> bool:
    return len(page) >= wire.READERS_A_PAGE
