"""The API calls. Each takes its turn in the shared schedule."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, Protocol, TypeVar
from urllib.parse import quote, urlencode

from reader_onboarding.aws.token import NoToken
from reader_onboarding.clock import Clock
from reader_onboarding.document360 import answers, catalogue, errors, wire
from reader_onboarding.document360.catalogue import Category, Workspace
from reader_onboarding.document360.paging import Paging, could_be_a_page_size, has_entries
from reader_onboarding.document360.transport import CALL_TIMEOUT, Response, Transport
from reader_onboarding.messages.addresses import identity, spellings
from reader_onboarding.observability import count, logger, report_call
from reader_onboarding.outcomes import Cause, Need, NotNow
from reader_onboarding.rules import writes
from reader_onboarding.rules.reader import Reader
from reader_onboarding.rules.writes import Applied, NotSent, Refused, Unknown, Write, WriteResult

T = TypeVar("T")

# For the call, the ledger write after it, and putting off the rest of the batch.
TIME_FOR_A_CALL = CALL_TIMEOUT + 5
# A search starts again with each delivery, so it has to fit into one invocation.
MAX_SEARCH_PAGES = 15


class Token(Protocol):
    def get(self, *, fresh: bool = False) -> str:
        """Returns the API token, or raises NoToken."""


class Pacer(Protocol):
    """Says when a call may go, and hears how it went."""

    def take_slot(self, *, needs: float) -> None:
        """Sleeps until the call's turn, or raises NotNow."""

    @property
    def missed_slot(self) -> bool: ...

    @property
    def is_probe(self) -> bool:
        """Whether the call tests a hold, so that the token must be read afresh."""

    def throttle(self, seconds: float) -> None: ...

    def note_remaining(self, remaining: int) -> None: ...

    def note_success(self, method: Need) -> None: ...


class Api:
    """Tells its pacer of every good answer. What a failure says about the API is for the caller to judge."""

    def __init__(self, transport: Transport, token: Token, pacer: Pacer, clock: Clock) -> None:
        self._transport = transport
        self._token = token
        self._pacer = pacer
        self._clock = clock

    def paced_by(self, pacer: Pacer) -> "Api":
        return Api(self._transport, self._token, pacer, self._clock)

    def write(self, write: Write) -> WriteResult:
        try:
            return self._write(write)
        except errors.Rejected as words:
            return Refused(str(words))
        except (NotNow, errors.NotApplied) as trouble:
            return NotSent(trouble)
        except Exception as trouble:
            return Unknown(trouble)

    def accounts(self, email: str) -> list[Reader]:
        """Returns every reader with exactly this address. A search for ann@ also finds joann@."""
        forms = spellings(email)
        found: dict[str, dict[str, Any]] = {}
        # Document360 may keep a domain in Unicode or in punycode.
        for text in forms if len(forms) > 1 else [email]:
            # Other people's addresses seldom match, so it costs little to look past any page that has some.
            paging = Paging(MAX_SEARCH_PAGES, may_be_full=has_entries)
            exact: dict[str, dict[str, Any]] = {}
            while not (exact or paging.is_whole):
                entries = paging.read_page(partial(self.reader_page, search=text))
                exact = {
                    key: each for key, each in entries.items() if identity(each["email"] or "") == forms[0]
                }
            found |= exact
        return [wire.reader_from(entry) for entry in found.values()]

    def reader_page(self, page: int, search: str | None = None) -> dict[str, dict[str, Any]]:
        """Returns the entries of one page, by ID. Only this package reads them."""
        query = urlencode(({"searchEmail": search} if search else {}) | {"offSet": page}, quote_via=quote)
        entries = self._call(Need.GET, f"/v2/Readers?{query}", wire.reader_entries)
        return {str(entry.get("reader_id") or entry["email"]): entry for entry in entries}

    def list_emails(self, page: int) -> tuple[set[str], bool]:
        """Returns the addresses on one page of all readers, and whether another may follow."""
        entries = self.reader_page(page).values()
        emails = {identity(each["email"]) for each in entries if each["email"]}
        return emails, could_be_a_page_size(len(entries))

    def list_groups(self, page: int) -> dict[str, str]:
        """Returns one page of titles by ID."""
        return self._look_up(f"/v2/Readers/groups?offSet={page}&excludeReaders=true", wire.group_titles)

    def team_member_id(self, email_or_id: str) -> str | None:
        if "@" in email_or_id:
            return self.find_team_member(email_or_id)
        return email_or_id if self.has_team_member(email_or_id) else None

    def find_team_member(self, email: str) -> str | None:
        for sso in ("false", "true"):
            query = urlencode({"emailId": email, "isAnSsoUser": sso}, quote_via=quote)
            if user_id := self._look_up(f"/v2/Teams/email-exists?{query}", wire.team_member_id):
                return user_id
        return None

    def has_team_member(self, user_id: str) -> bool:
        return self._look_up(f"/v2/Teams/{quote(user_id, safe='')}", wire.is_team_member, names_an_id=True)

    def workspaces(self) -> list[Workspace]:
        return self._look_up("/v2/ProjectVersions", catalogue.workspaces)

    def categories(self, workspace_id: str) -> list[Category]:
        target = f"/v2/ProjectVersions/{quote(workspace_id, safe='')}/categories?excludeArticles=true"
        return self._look_up(target, catalogue.categories)

    def _write(self, write: Write) -> Applied:
        if isinstance(write, writes.Create):
            return self._call(write.method, "/v2/Readers", wire.applied, wire.create_body(write.request))
        reader_id = write.reader.reader_id
        body = wire.update_body(write.after) if isinstance(write, writes.Update) else None
        target, read = f"/v2/Readers/{quote(reader_id, safe='')}", partial(wire.applied, reader_id=reader_id)
        return self._call(write.method, target, read, body, names_an_id=True)

    def _look_up(self, target: str, read: Callable[[Response], T], *, names_an_id: bool = False) -> T:
        try:
            return self._call(Need.GET, target, read, names_an_id=names_an_id)
        except errors.CallFailed as failure:
            failure.about_reader = False
            raise

    def _call(
        self,
        method: Need,
        target: str,
        read: Callable[[Response], T],
        body: object = None,
        *,
        names_an_id: bool = False,
    ) -> T:
        try:
            result = read(self._exchange(method, target, body, names_an_id))
        except errors.Rejected:
            self._pacer.note_success(method)
            raise
        except errors.CallFailed as failure:
            failure.method = method
            log = logger.info if isinstance(failure, errors.ReadRefused) else logger.warning
            log("API call failed", extra={"method": method, "problem": str(failure)})
            raise
        self._pacer.note_success(method)
        return result

    def _exchange(self, method: Need, target: str, body: object, names_an_id: bool) -> Response:
        """Repeats only after a 429 or a refused token, which both prove that nothing was done."""
        for _ in range(3):
            self._pacer.take_slot(needs=TIME_FOR_A_CALL)
            token = self._read_token(fresh=self._pacer.is_probe)
            if self._pacer.missed_slot:
                continue
            started = self._clock.now()
            try:
                response = self._transport.send(method.value, target, token, body)
            finally:
                report_call(self._clock.now() - started)
            try:
                answers.check(method, response, names_an_id=names_an_id)
            except errors.Throttled:
                count("throttled")
                self._pacer.throttle(wire.retry_after(response.headers, self._clock.now()))
            except (errors.TokenRefused, errors.Forbidden) as refused:
                refused.explanation = refused.explanation.replace(token, "[token]")
                if self._read_token(fresh=True) == token:
                    raise
            else:
                if (remaining := wire.remaining_calls(response.headers)) is not None:
                    self._pacer.note_remaining(remaining)
                return response
        raise NotNow(wire.DEFAULT_PAUSE, Cause.QUOTA)

    def _read_token(self, *, fresh: bool) -> str:
        if not fresh:
            with suppress(NoToken):
                return self._token.get()
        try:
            return self._token.get(fresh=True)
        except NoToken as problem:
            raise errors.TokenRefused(Need.GET, str(problem)) from None
