"""What must be true when a history ends. It knows what each message asked for, and what that deserves."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from urllib.parse import unquote

from reader_onboarding.outcomes import Reason
from reader_onboarding.state.control import Control
from tests.simulation.fakes import BULK_URL, QUEUE_URL
from tests.simulation.world import DAY, Container

REASONS = set(Reason)


def person(email):
    """The checker's own idea of one person, so that it does not lean on the product's."""
    name, _, domain = email.lower().rpartition("@")
    return f"{name}@{domain.encode('idna').decode()}" if not domain.isascii() else email.lower()


@dataclass
class Asked:
    email: str | None
    groups: frozenset = frozenset()
    # The one dead letter that the message itself deserves.
    fault: str | None = None


class Checker:
    def __init__(self, world):
        self.world = world
        self.api = api = world.document360
        self.asked = {}
        # Excuses that a history declares. Everyone else's messages are healthy.
        self.always_fail = set()
        self.refused = set()
        self.removed_by_hand = set()
        self.long_hold_from = None
        self.quota_is_ours = True
        self.injected_429s = 0
        self._control = Control(world.table, Container(world))
        self._cancelled_before = 0
        # The writes that each pause let through.
        self._pauses = []
        # The writes that took effect, by person and method.
        self.proven = defaultdict(Counter)
        self._before = None
        apply, api.apply = api.apply, lambda *call: self._note_effect(apply, *call)

    def send(self, body, groups=(), fault=None, queue_url=QUEUE_URL):
        if self._before is None:
            self._before = dict(self.api.readers)
        message_id = self.world.send(body, queue_url=queue_url)
        email = person(body["email"]) if isinstance(body, dict) else None
        self.asked[message_id] = Asked(email, frozenset(groups), fault)
        return message_id

    def pause(self, seconds):
        """Skipped if one is under way."""
        if not self._control.read().paused_at:
            self._control.pause()
            self.world.after(seconds, partial(self._resume, self._writes()))

    def cancel(self):
        self._cancelled_before = self.world.now
        self._control.cancel(self.world.now)

    def _resume(self, writes):
        self._pauses.append(self._writes() - writes)
        self._control.resume()

    def _writes(self):
        return sum(call.method != "GET" and call.status == 200 for call in self.api.calls)

    def about(self, method, target, body):
        """The person whom a call is about, if any."""
        if method == "POST":
            return person(body["email_id"])
        if "searchEmail=" in target:
            return person(unquote(target.partition("searchEmail=")[2].partition("&")[0]))
        reader = self.api.readers.get(target.rpartition("/")[2])
        return person(reader["email"]) if reader else None

    def violations(self):
        self._accounts = defaultdict(list)
        for reader in self.api.readers.values():
            self._accounts[person(reader["email"])].append(reader)
        self._told = Counter(
            (self.asked[message_id].email, outcome)
            for message_id, events in self.world.events_of.items()
            for outcome in {event["outcome"] for event in events}
        )
        return [
            *self._twice(),
            *self._dead_letters(),
            *self._outcomes(),
            *self._bystanders(),
            *self._quota(),
            *self._brake(),
        ]

    def _note_effect(self, apply, method, target, body):
        email = self.about(method, target, body) if method != "GET" else None
        reply = apply(method, target, body)
        if email and reply.status == 200:
            self.proven[email][method] += 1
        return reply

    def _twice(self):
        invitations = Counter(map(person, self.api.invitations))
        for email in {each.email for each in self.asked.values()} - {None}:
            if (accounts := len(self._accounts[email])) > 1 or invitations[email] > 1:
                yield f"twice: {email} has {accounts} accounts, {invitations[email]} invitations"

    def _dead_letters(self):
        for letter in self.world.dead:
            if not letter.failure:
                yield "lost: a dead letter has no reason"
            elif not self._deserves(self.asked[letter.failure["message_id"]], letter):
                yield f"undeserved: {letter.failure}"

    def _deserves(self, asked, letter):
        match letter.failure["reason"]:
            case "gave_up":
                held_for = letter.at - self.long_hold_from if self.long_hold_from else 0
                return asked.email in self.always_fail or held_for >= 3 * DAY
            case "rejected":
                return asked.email in self.refused
            case "conflict":
                return self.world.settings.on_existing == "report" and not self._has(asked)
        return letter.failure["reason"] == asked.fault

    def _outcomes(self):
        world = self.world
        dead = {(each.failure["message_id"], each.failure["reason"]) for each in world.dead if each.failure}
        dead_ids = {message_id for message_id, _ in dead}
        for message_id, asked in self.asked.items():
            events = world.events_of.get(message_id, [])
            outcomes = {event["outcome"] for event in events}
            if len({event["id"] for event in events}) != len(outcomes):
                yield f"events: one outcome of {message_id} was published under two IDs"
            for outcome in outcomes - REASONS:
                if not self._is_true(outcome, asked, world.sent[message_id]):
                    yield f"untrue: {message_id} for {asked.email} was told {outcome}"
            unannounced = self.long_hold_from and message_id in dead_ids
            if not (outcomes - REASONS or {(message_id, each) for each in outcomes} & dead or unannounced):
                yield f"lost: {message_id} is neither a success nor an announced dead letter with a reason"
        gave_up = {self.asked[message_id].email for message_id, reason in dead if reason == "gave_up"}
        for email, effects in self.proven.items():
            if effects["POST"] and not self._told[email, "created"] and email not in self.refused | gave_up:
                yield f"untrue: {email} was created, and no message was told so"

    def _is_true(self, outcome, asked, message):
        if outcome == "cancelled":
            return (
                message.queue_url == BULK_URL and message.sent_at < self._cancelled_before + self.world.skew
            )
        if asked.fault or not (self._has(asked) or asked.email in self.removed_by_hand):
            return False
        method = {"created": "POST", "updated": "PUT"}.get(outcome)
        return not method or self._told[asked.email, outcome] <= self.proven[asked.email][method]

    def _has(self, asked):
        return any(
            asked.groups <= set(each["associated_reader_groups"]) for each in self._accounts[asked.email]
        )

    def _bystanders(self):
        for reader_id, old in (self._before or {}).items():
            if (new := self.api.readers.get(reader_id)) is old:
                continue
            scope = new and {key: value for key, value in new["access_scope"].items() if value or value == 0}
            kept = new and set(old["associated_reader_groups"]) <= set(new["associated_reader_groups"])
            if not kept or new["first_name"] != old["first_name"] or scope != old["access_scope"]:
                yield f"damaged: {old['email']} lost their account, a group, their name or their scope"

    def _quota(self):
        throttled = sum(call.status == 429 for call in self.api.calls) - self.injected_429s
        if throttled > 0 and self.quota_is_ours:
            yield f"quota: {throttled} calls were over it"

    def _brake(self):
        if (writes := max(self._pauses, default=0)) > len(self.world.containers):
            yield f"pause: {writes} writes were made during one"
