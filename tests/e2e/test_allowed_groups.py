"""AllowedGroups on the deployed stack."""

import json

from reader_onboarding.sandbox.sandbox import GROUPS


def warnings(readers):
    result = readers("check", "--json")
    assert result.code == 0
    return {each["name"]: each["detail"] for each in result.json if each["warning"]}


def test_a_customer_cannot_be_given_the_staffs_group(deploy, readers):
    sandbox = deploy(AllowedGroups="Trial,Pro,Staff@example.com")
    for email, group in [
        ("ada@example.com", "Staff"),
        ("ken@example.org", "Pro"),
        ("eve@example.org", GROUPS["Staff"]),
    ]:
        sandbox.send(json.dumps({"email": email, "groups": [group]}))
    sandbox.drain()
    [letter] = readers("dlq", "list", "--json").json
    assert letter["reason"] == "not_allowed"
    assert letter["detail"].endswith('"Staff": AllowedGroups allows it only at example.com')
    assert sorted(sandbox.document360.invitations) == ["ada@example.com", "ken@example.org"]


def test_check_names_an_entry_that_matches_no_group_and_the_way_round_by_a_scope(deploy, readers):
    deploy(AllowedGroups="Pro,Partnres@example.com", AllowedAccessLevels="0,1")
    found = warnings(readers)
    assert found["groups"].endswith('no reader group is called "Partnres". Did you mean "Partners"?')
    assert "AllowedAccessLevels=0" in found["scopes"]


def test_check_has_no_warning_for_a_stack_that_allows_only_known_groups(deploy, readers):
    deploy(AllowedGroups=f"pro,{GROUPS['Staff']}@example.com", AllowedAccessLevels="none")
    assert warnings(readers) == {}
