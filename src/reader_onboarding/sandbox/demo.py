"""A small mix through the real queue, with every result read back from where it ended up."""

import json
from dataclasses import dataclass

from reader_onboarding.sandbox.document360 import Reply
from reader_onboarding.sandbox.sandbox import EXISTING_READER, GROUPS, Sandbox


@dataclass(frozen=True)
class Seen:
    outcome: str
    accounts: int
    invitations: int


@dataclass(frozen=True)
class Result:
    story: str
    email: str
    seen: Seen
    expected: Seen
    detail: str


_ADA: dict[str, object] = {"email": "ada@example.com", "first_name": "Ada", "groups": ["Customers"]}
_CASES: list[tuple[str, dict[str, object], Seen]] = [
    ("New reader", _ADA, Seen("created", 1, 1)),
    (
        "SSO, no mail",
        {"email": "grace@example.com", "isSsoUser": True, "skipSsoInvitationEmail": True},
        Seen("created", 1, 0),
    ),
    ("Already there", {"email": EXISTING_READER, "groups": ["customers"]}, Seen("already_exists", 1, 0)),
    ("Misspelt key", {"email": "joan@example.com", "gruops": ["Staff"]}, Seen("invalid_message", 0, 0)),
    ("Wrong group", {"email": "mary@example.com", "groups": ["Partnres"]}, Seen("unknown_reference", 0, 0)),
    ("500 after storing", {"email": "alan@example.com"}, Seen("created", 1, 1)),
    ("Repeat", _ADA, Seen("duplicate", 1, 1)),
]
_LEAVER, _MOVER, _UPGRADER = "dennis@example.com", "radia@example.com", "frances@example.com"
_REMOVALS: list[tuple[str, dict[str, object], Seen]] = [
    (
        "Group removed",
        {"action": "remove_groups", "email": _MOVER, "groups": ["Staff"]},
        Seen("updated", 1, 0),
    ),
    (
        "Change of plan",
        {"action": "set", "email": _UPGRADER, "groups": ["Partners"], "instead_of": ["Staff"]},
        Seen("updated", 1, 0),
    ),
    ("Reader leaves", {"action": "remove", "email": _LEAVER}, Seen("removed", 0, 0)),
    ("Never there", {"action": "remove", "email": "ken@example.com"}, Seen("already_absent", 0, 0)),
    ("Late create", {"email": _LEAVER, "occurred_at": "2020-01-01T00:00:00Z"}, Seen("superseded", 0, 0)),
]


def run_demo(sandbox: Sandbox) -> list[Result]:
    document360 = sandbox.document360
    for email in (_LEAVER, _MOVER, _UPGRADER):
        document360.add_reader(email, associated_reader_groups=[GROUPS["Staff"]])
    ids = {story: sandbox.send(json.dumps(message)) for story, message, _ in _CASES[:-2] + _REMOVALS[:-1]}
    sandbox.drain()
    # Held back until now, so that the fault meets the right create, and the last ones are the later ones.
    document360.fail_next("POST", Reply(500, b"Internal Server Error"), after_storing=True)
    ids |= {story: sandbox.send(json.dumps(message)) for story, message, _ in _CASES[-2:] + _REMOVALS[-1:]}
    sandbox.drain()

    with sandbox.stack.dead_letters.held() as letters:
        failures = {letter.failure["message_id"]: letter.failure for letter in letters}
    results = []
    for story, message, expected in _CASES + _REMOVALS:
        message_id, email = ids[story], str(message["email"])
        receipts = {each.message_id: each.outcome for each in sandbox.stack.ledger.read(email).receipts}
        failure = failures.get(message_id, {})
        outcome = failure.get("reason") or receipts.get(message_id) or "lost"
        seen = Seen(outcome, len(document360.accounts(email)), document360.invitations.count(email))
        results.append(Result(story, email, seen, expected, failure.get("detail", "")))
    return results
