"""The stand-in, with every other way in which Document360 may behave where its documentation is silent."""

from dataclasses import dataclass
from itertools import islice
from typing import Literal

from reader_onboarding.clock import timestamp
from reader_onboarding.sandbox import document360
from reader_onboarding.sandbox.document360 import Reply, refusal, success


@dataclass
class Behaviour(document360.Behaviour):
    window: Literal["sliding", "fixed"] = "sliding"
    refused_calls_count: bool = True
    reset_header: Literal["unix_time", "seconds"] = "unix_time"
    sends_retry_after: bool = True
    second_create: Literal["duplicates", "is_refused"] = "duplicates"
    # "single" answers a lone match as a bare reader, and no match as null.
    envelope: Literal["result", "data", "bare", "single"] = "single"
    levels_as_names: bool = True
    update_clears_omitted_names: bool = True
    # What a DELETE does for an SSO reader who has not signed in.
    delete_of_an_invitation: Literal["works", "is_refused", "does_nothing"] = "works"
    past_last_page: Literal["empty", "null", "no_success", "400", "last_again"] = "empty"


class Vendor(document360.Document360):
    def sign_in(self, email):
        """Ends an open SSO invitation. Nothing in the list then shows how the reader signs in."""
        for reader in self.accounts(email):
            reader.update(is_invite_sso_user=False, last_login_at=timestamp(self._clock.now()))

    def spend_quota(self):
        now, rules = self._clock.now(), self.behaviour
        window_start = now - 60 if rules.window == "sliding" else now - now % 60 - 1e-9
        while self._counted and self._counted[0] <= window_start:
            self._counted.popleft()
        allowed = len(self._counted) < rules.quota
        if allowed or rules.refused_calls_count:
            self._counted.append(now)
        if allowed:
            return None
        reply = self._too_many(
            60 + (self._counted[-rules.quota] if rules.window == "sliding" else window_start)
        )
        if rules.reset_header == "seconds":
            reply.headers["X-RateLimit-Reset"] = reply.headers["Retry-After"]
        if not rules.sends_retry_after:
            del reply.headers["Retry-After"]
        return reply

    def _create(self, body):
        email = body.get("email_id")
        is_valid = email and body.get("invited_by") in self.team.values()
        if is_valid and self.behaviour.second_create == "is_refused" and self.accounts(email):
            return refusal(f"{email} is already a reader.")
        return super()._create(body)

    def _update(self, reader_id, body):
        if not self.behaviour.update_clears_omitted_names and (reader := self.readers.get(reader_id)):
            body = {key: reader[key] for key in ("first_name", "last_name")} | body
        return super()._update(reader_id, body)

    def _delete(self, reader_id):
        if self.readers.get(reader_id, {}).get("is_invite_sso_user"):
            match self.behaviour.delete_of_an_invitation:
                case "is_refused":
                    return refusal("The reader id is invalid.")
                case "does_nothing":
                    return success()
        return super()._delete(reader_id)

    def _page(self, entries, page, size, envelope):
        shown = list(islice(entries(), size * (page - 1), size * page))
        if shown or page == 1:
            return envelope(shown)
        match self.behaviour.past_last_page:
            case "null":
                return success(result=None)
            case "no_success":
                return refusal("There is no such page.", 200)
            case "400":
                return refusal("There is no such page.")
            case "last_again":
                return self._page(entries, page - 1, size, envelope)
        return envelope(shown)

    def _reader_envelope(self, readers):
        shown = list(map(document360.with_level_name, readers)) if self.behaviour.levels_as_names else readers
        match self.behaviour.envelope:
            case "bare":
                return Reply(200, shown)
            case "single":
                return Reply(200, shown[0]) if len(shown) == 1 else success(result=shown or None)
            case key:
                return success(**{key: shown})
