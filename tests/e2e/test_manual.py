"""The manual's blocks, pasted as they stand."""

import json
import subprocess
import sys
import uuid

import pytest

from reader_onboarding.sandbox.sandbox import GROUPS
from tests.helpers.shell import block, shell


@pytest.fixture
def paste(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shell


def access(api):
    return {
        each["email"].partition("@")[0]: sorted(
            api.groups[group] for group in each["associated_reader_groups"]
        )
        for each in api.readers.values()
    }


def test_both_recipes_give_what_the_manual_says_with_no_warning(deploy, paste):
    api = deploy(RemovalsPerDay="50").document360
    for source in ("hr", "billing"):
        recipe = block("sync.md", f"cat > {source}.csv") + block("sync.md", f"cat > {source}.toml")
        for script in (recipe, recipe.replace("--preview", "--yes --wait")):
            result = paste(script)
            assert result.returncode == 0, result.stderr
    assert access(api) == {
        "edsger": ["Customers"],
        "ada": ["Partners", "Pro", "Staff"],
        "frances": ["Staff"],
        "grace": ["Staff"],
        "mary": ["Basic"],
    }
    assert api.accounts("ada@example.com")[0]["last_name"] == "Lovelace"


def test_the_producer_invites_its_reader(deploy, monkeypatch):
    sandbox = deploy()
    monkeypatch.setenv("QUEUE_URL", sandbox.stack.settings.queue_url)
    subprocess.run([sys.executable, "-c", block("messages.md", "def give_access")], check=True)
    sandbox.drain()
    [ada] = sandbox.document360.accounts("ada@example.com")
    assert ada["associated_reader_groups"] == [GROUPS["Customers"]]


def test_a_subscriber_keeps_the_plans_that_billing_shows_whatever_the_events(deploy, monkeypatch):
    sandbox = deploy(RemovalsPerDay="5")
    monkeypatch.setenv("QUEUE_URL", sandbox.stack.settings.queue_url)
    producer = {}
    exec(block("messages.md", "def on_billing_event"), producer)

    def plans_after_an_event(**status_by_price):
        subscriptions = [{"price": price, "status": status} for price, status in status_by_price.items()]
        producer["on_billing_event"]("ada@example.com", lambda _: subscriptions)
        sandbox.drain()
        return access(sandbox.document360).get("ada")

    assert plans_after_an_event(pro_monthly="incomplete") is None
    assert plans_after_an_event(pro_monthly="active") == ["Pro"]
    assert plans_after_an_event(pro_monthly="active", pro_annual="active") == ["Pro"]
    assert plans_after_an_event(pro_monthly="canceled", pro_annual="active") == ["Pro"]
    with pytest.raises(KeyError):
        plans_after_an_event(pro_annual="canceled", new_price="active")
    assert plans_after_an_event(pro_annual="canceled", basic_monthly="trialing") == ["Basic"]
    assert plans_after_an_event(basic_monthly="canceled") == []
    assert sandbox.document360.invitations == ["ada@example.com"]
    assert sandbox.stack.depth(dead=True).total == 0


def test_an_address_changes_only_once_the_new_one_has_its_groups(deploy, aws, monkeypatch, tmp_path, paste):
    rule = f"arn:aws:events:us-east-1:000000000000:rule/{uuid.uuid4().hex}-then"
    sandbox = deploy(RemovalsPerDay="5", EventBusName="default", SourceRuleArns=rule)
    events, api = aws.session().client("events"), sandbox.document360
    paste("aws() { :; }\n" + block("messages.md", "pattern.json"))
    name = rule.partition("/")[2]
    events.put_rule(Name=name, EventPattern=(tmp_path / "pattern.json").read_text())
    target = {"Id": "queue", "Arn": sandbox.stack.outputs["QueueArn"], "InputPath": "$.detail.metadata.then"}
    events.put_targets(Rule=name, Targets=[target])
    api.add_reader("joan@example.com", associated_reader_groups=[GROUPS["Pro"], GROUPS["Staff"]])
    days = iter(range(1, 10))

    def access_after_a_change(old, new, group="Pro"):
        text = block("messages.md", '"then"').replace("03-31", f"03-0{next(days)}")
        message = json.loads(text) | {"email": f"{new}@example.com", "groups": [group]}
        message["metadata"]["then"]["email"] = f"{old}@example.com"
        sandbox.send(json.dumps(message))
        sandbox.drain()
        return access(api)

    unchanged = access(api)
    assert access_after_a_change("joan", "clarke", group="Prro") == unchanged
    assert access_after_a_change("joan", "JOAN") == unchanged
    assert access_after_a_change("joan", "clarke") == unchanged | {"joan": ["Staff"], "clarke": ["Pro"]}
    assert access_after_a_change("clarke", "joan") == unchanged | {"clarke": []}


# The stack answers with the file `answer` once `sam delete` has run, which exits with 0 whatever happened.
STAND_INS = """
sam() { cat > answer; }
aws() {
  if [ "$1" != cloudformation ]; then echo "$2" >> deleted
  elif [ -s answer ]; then cat answer >&2; return 254
  else echo output; fi
}
xargs() { shift 2; "$@"; }
"""


@pytest.mark.parametrize(
    ("answer", "deletes"),
    [("", False), ("The security token is expired", False), ("Stack reader-onboarding does not exist", True)],
)
def test_the_queues_and_the_table_are_deleted_only_once_the_stack_is_gone(paste, tmp_path, answer, deletes):
    variables = block("deployment.md", "export READERS_STACK")
    paste(STAND_INS + variables + block("deployment.md", "sam delete"), answer)
    assert (tmp_path / "deleted").exists() is deletes
