"""Ada, her messages, and what the simulated Document360 has of her."""

import json

from reader_onboarding.aws.queues import FIRST_SENT_AT
from reader_onboarding.operations.dead_letter import DeadLetter
from tests.simulation.lives import iso
from tests.simulation.world import DAY, START

EMAIL = "ada@example.com"
ADA = {"email": EMAIL}
REMOVE = ADA | {"action": "remove"}
ENVELOPES = {
    "EventBridge": lambda body, time: {"detail-type": "x", "time": time, "detail": body},
    "SNS": lambda body, time: {"Type": "Notification", "Timestamp": time, "Message": json.dumps(body)},
    "CloudEvents": lambda body, time: {"specversion": "1.0", "time": time, "data": body},
    "innermost": lambda body, time: ENVELOPES["SNS"](ENVELOPES["EventBridge"](body, time), iso(START + DAY)),
    "inner is unreadable": lambda body, time: ENVELOPES["SNS"](ENVELOPES["EventBridge"](body, "soon"), time),
    "inner is ahead": lambda body, time: ENVELOPES["SNS"](
        ENVELOPES["EventBridge"](body, iso(START + 9 * DAY)), time
    ),
}
SET = ADA | {"action": "set"}
PLANS = {"instead_of": ["Basic", "Pro"]}
VERSION = {"access_level": 2, "project_versions": ["v1"]}


def add(world, *titles, email=EMAIL, **fields):
    groups = [world.ids[each] for each in titles]
    return world.document360.add_reader(email, associated_reader_groups=groups, **fields)


def groups_of(world):
    """None if she has no account."""
    for reader in world.document360.accounts(EMAIL):
        return sorted(world.document360.groups[each] for each in reader["associated_reader_groups"])
    return None


def writes(world):
    return [call.method for call in world.calls() if call.method != "GET"]


def replay(world, letter, *, as_new=False, body=None):
    """Sends what `readers dlq replay` would."""
    found = DeadLetter({"MessageId": "id", "Body": letter.body, "MessageAttributes": letter.attributes})
    entry = found.replay_entry(found.corrected(json.dumps(body)) if body else found.body, as_new=as_new)
    first = entry["MessageAttributes"].get(FIRST_SENT_AT)
    attributes = {FIRST_SENT_AT: {"dataType": "Number", "stringValue": first["StringValue"]}} if first else {}
    return world.deliver(entry["MessageBody"], attributes)


def ada(world):
    [reader] = world.document360.accounts(EMAIL)
    scope = {key: value for key, value in reader["access_scope"].items() if value is not None}
    return reader["first_name"], reader["last_name"], scope
