"""A small mix through the real queue, with every result read back from where it ended up."""

import json
from dataclasses import dataclass

from reader_onboarding.sandbox.document360 import Reply
from reader_onboarding.sandbox.sandbox import EXISTING_READER, Sandbox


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
    ("Existing reader", {"email": EXISTING_READER, "groups": ["customers"]}, Seen("already_exists", 1, 0)),
    ("Misspelt key", {"email": "joan@example.com", "gruops": ["Staff"]}, Seen("invalid_message", 0, 0)),
    (
        "Misspelt group",
        {"email": "mary@example.com", "groups": ["Partnres"]},
        Seen("unknown_reference", 0, 0),
    ),
    ("500 after storing", {"email": "alan@example.com"}, Seen("created", 1, 1)),
    ("Repeat", _ADA, Seen("duplicate", 1, 1)),
]


def run_demo(sandbox: Sandbox) -> list[Result]:
    document360 = sandbox.document360
    bodies = [json.dumps(message) for _, message, _ in _CASES]
    ids = [sandbox.send(body) for body in bodies[:-2]]
    sandbox.drain()
    # Held back until now, so that the fault meets the right create, and the repeat is the later one.
    document360.fail_next("POST", Reply(500, b"Internal Server Error"), after_storing=True)
    ids += [sandbox.send(body) for body in bodies[-2:]]
    sandbox.drain()

    with sandbox.stack.dead_letters.held() as letters:
        failures = {letter.failure["message_id"]: letter.failure for letter in letters}
    results = []
    for message_id, (story, message, expected) in zip(ids, _CASES, strict=True):
        email = str(message["email"])
        receipts = {each.message_id: each.outcome for each in sandbox.stack.ledger.read(email).receipts}
        failure = failures.get(message_id, {})
        # A duplicate leaves the queue with no trace of its own, on the strength of another's receipt.
        outcome = failure.get("reason") or receipts.get(message_id) or ("duplicate" if receipts else "lost")
        seen = Seen(outcome, len(document360.accounts(email)), document360.invitations.count(email))
        results.append(Result(story, email, seen, expected, failure.get("detail", "")))
    return results
