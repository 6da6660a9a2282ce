"""Removals through the deployed stack and the command."""

import json
import re
from datetime import UTC, datetime
from pathlib import Path

from reader_onboarding.sandbox.document360 import Fault, refusal
from reader_onboarding.sandbox.local_aws import wait_until
from reader_onboarding.sandbox.sandbox import EXISTING_READER, GROUPS
from tests.helpers.shell import shell


def test_a_person_joins_leaves_and_joins_again(deploy, readers):
    sandbox = deploy(RemovalsPerDay="5")
    for command in (["send", "--email"], ["remove"], ["send", "--email"]):
        assert readers(*command, "ada@example.com", "--yes").code == 0
        sandbox.drain()
    api = sandbox.document360
    assert (api.invitations, len(api.accounts("ada@example.com"))) == (["ada@example.com"] * 2, 1)
    assert api.calls[-1].at - api.calls[0].at < 60
    history = readers("status", "ada@example.com", "--json").json["history"]
    assert [each["outcome"] for each in history] == ["created", "removed", "created"]
    assert "1 of 5 in the last 24 hours" in readers("status").out


def test_removals_are_off_by_default(deploy, readers):
    sandbox = deploy()
    assert "Removals are off" in readers("remove", EXISTING_READER, "--yes").err
    sandbox.send(json.dumps({"action": "remove", "email": EXISTING_READER}))
    sandbox.drain()
    asked = readers("dlq", "replay", "--reason", "not_allowed", stdin="n\n").err
    assert ("1 removal will DELETE" in asked, "invitation" in asked, sandbox.document360.calls) == (
        True,
        False,
        [],
    )


def test_a_file_of_leavers_is_shown_asked_about_and_reported(deploy, readers, tmp_path):
    sandbox = deploy(RemovalsPerDay="1")
    api = sandbox.document360
    api.add_reader("stays@example.com", associated_reader_groups=[GROUPS["Customers"]])
    (path := tmp_path / "staff.csv").write_text(
        f"Work Email,Name,Groups,Status\n{EXISTING_READER},E D,Staff,Left\n"
        "ken@example.com,K T,,Left\nstays@example.com,S,,Active\n"
    )
    assert '--where "Status=VALUE"' in readers("remove", path, "--yes").err
    options = [path, "--where", "status=left", "--group", "Customers"]
    asked = readers("remove", *options, stdin="y\n").err
    assert all(
        words in asked
        for words in (
            f"{EXISTING_READER} loses the groups Customers",
            "2 removals will take groups",
            "ken@example.com has no account",
        )
    )
    sandbox.drain()
    assert [each["associated_reader_groups"] for each in api.readers.values()] == [[], [GROUPS["Customers"]]]
    assert readers("report", *options, "--remove", "--json").json["totals"] == {
        "updated": 1,
        "already_absent": 1,
    }
    assert readers("remove", path, "--column", "groups=Groups", "--yes").code == 2


def test_send_says_when_messages_are_removals(deploy, readers, tmp_path):
    sandbox = deploy(RemovalsPerDay="5")
    messages = [{"action": "remove", "email": EXISTING_READER}, {"email": "ada@example.com"}]
    (path := tmp_path / "changes.json").write_text(json.dumps(messages))
    assert (
        "1 removal will DELETE a reader's account for good. New readers get"
        in readers("send", path, stdin="n\n").err
    )
    assert readers("send", path, "--preview", "--json").json.items() >= {"new": 1, "to_remove": 1}.items()
    path.write_text(json.dumps([messages[0] | {"id": 7}]))
    assert (
        'If so, pass --ignore-column "id". If not, pass --ignore-column "action"'
        in readers("send", path, "--yes").err
    )
    assert sandbox.document360.accounts(EXISTING_READER)


def leavers(tmp_path, emails):
    (path := tmp_path / "leavers.csv").write_text("\n".join(["email", *emails]))
    return path


def test_the_question_shows_what_will_be_lost(deploy, readers, tmp_path, aws_calls):
    api = deploy(RemovalsPerDay="50").document360
    emails = [f"leaver{number}@example.com" for number in range(7)]
    for email in emails[:4]:
        api.add_reader(email)
    api.add_reader(emails[4], last_login_at="2024-03-01T09:00:00")
    api.add_reader(
        emails[5],
        first_name="Kai",
        last_name="Berg",
        associated_reader_groups=[GROUPS["Staff"]],
        last_login_at=(today := datetime.now(UTC)).isoformat(),
    )
    asked = readers("remove", leavers(tmp_path, emails), stdin="n\n").err
    assert f"{emails[5]} loses their account (Kai Berg; in Staff; last signed in {today:%Y-%m-%d})" in asked
    assert asked.index("2024-03-01") > asked.index("Kai Berg")
    assert "Of these 7 people, 6 have an account: 1 signed in during the last week, and 4 never did." in asked

    aws_calls.deny = lambda name, _: name == "GetSecretValue"
    asked = readers("remove", emails[5], stdin="n\n").err
    assert "Left out: each person's name, groups and last sign-in." in asked
    assert f"{emails[5]} loses their account" in asked


def test_the_caps_warning_leaves_out_someone_who_was_counted_today(deploy, readers, tmp_path):
    sandbox = deploy(RemovalsPerDay="1")
    sandbox.document360.add_reader("ken@example.com")
    readers("remove", EXISTING_READER, "--group", "Customers", "--yes")
    sandbox.drain()
    assert "RemovalsPerDay" not in readers("remove", EXISTING_READER, stdin="n\n").err
    result = readers(
        "remove", leavers(tmp_path, [EXISTING_READER, "ken@example.com"]), "--yes", "--json"
    ).json
    assert result["over_the_cap"] == 1
    assert [each["line"] for each in result["warnings"]] == [3]


def test_ctrl_c_says_that_the_queued_people_will_be_removed(deploy, readers, tmp_path, aws_calls):
    deploy(RemovalsPerDay="1")

    def interrupt(name, _):
        if name == "SendMessageBatch":
            raise KeyboardInterrupt

    aws_calls.deny = interrupt
    result = readers("remove", leavers(tmp_path, ["ken@example.com"]), "--yes")
    assert (result.code, "will be removed" in result.err, "invited" in result.err) == (130, True, False)


def test_a_night_with_nobody_to_remove_succeeds_if_that_is_allowed(deploy, readers, tmp_path):
    deploy(RemovalsPerDay="1")
    result = readers("remove", leavers(tmp_path, []), "--allow-empty", "--json")
    assert (result.code, result.json["sent"]) == (0, 0)


def test_a_conflict_of_order_is_settled_by_a_replay_as_new(deploy, readers, tmp_path):
    sandbox = deploy(RemovalsPerDay="1")
    readers("send", leavers(tmp_path, [EXISTING_READER]), "--yes")
    sandbox.drain()
    readers("remove", EXISTING_READER, "--as-of", "2026-01-01T00:00:00Z", "--yes")
    sandbox.drain()
    assert "outrank" in readers("dlq", "replay", "--reason", "conflict", "--as-new", stdin="y\n").err
    sandbox.drain()
    assert sandbox.document360.accounts(EXISTING_READER) == []


def test_check_gives_the_words_of_a_403(deploy, readers):
    sandbox = deploy()
    reply = refusal("The plan is full.", 403)
    sandbox.document360.inject = lambda method, *_: Fault(reply) if method == "POST" else None
    sandbox.send('{"email": "ada@example.com"}')
    wait_until(lambda: "The plan is full." in readers("status").out, "the hold")
    assert "Document360 said: The plan is full." in readers("check").out
    sandbox.document360.inject = lambda *_: Fault(refusal("This address is blocked.", 403))
    assert "This address is blocked." in readers("check").out


def test_the_manuals_nightly_job_for_two_nights_then_a_wrong_file_and_the_right_one(
    deploy, tmp_path, monkeypatch
):
    api = deploy(RemovalsPerDay="5").document360
    api.add_reader("ken@example.com", associated_reader_groups=[GROUPS["Customers"], GROUPS["Staff"]])
    monkeypatch.chdir(tmp_path)
    manual = (Path(__file__).parents[2] / "docs/sync.md").read_text()
    job = re.search(r"^30 2 \* \* \* (.*)", manual, re.MULTILINE)[1].replace("/srv/readers", ".")
    Path("nightly.sh").write_text("readers sync export.csv --group Staff --delete-after 14 --yes --wait")
    Path("nightly.sh").chmod(0o755)

    def staff_after(*names):
        Path("export.csv").write_text("email\n" + "".join(f"{name}@example.com\n" for name in names))
        result = shell(job)
        assert result.stdout == "", "cron would mail this"
        staff = (each for each in api.readers.values() if GROUPS["Staff"] in each["associated_reader_groups"])
        return sorted(each["email"].partition("@")[0] for each in staff)

    assert staff_after("ada", "ken") == ["ada", "ken"]
    assert staff_after("ada", "grace") == ["ada", "grace"]
    assert staff_after("ken") == ["ken"]
    assert staff_after("ada", "grace") == ["ada", "grace"]
    assert api.invitations == ["ada@example.com", "grace@example.com"]
    assert api.accounts("ken@example.com")[0]["associated_reader_groups"] == [GROUPS["Customers"]]


def test_the_pipe_of_release_1_2_still_runs_and_can_be_undone(deploy, readers, tmp_path, monkeypatch):
    api = deploy(RemovalsPerDay="5").document360
    api.add_reader("ken@example.com", associated_reader_groups=[GROUPS["Customers"], GROUPS["Staff"]])
    api.add_reader("staff@example.com", associated_reader_groups=[GROUPS["Staff"]])
    monkeypatch.chdir(tmp_path)
    Path("export.csv").write_text("email,first name\nada@example.com,Ada\n")
    job = shell("""
        set -eo pipefail
        readers send export.csv --set --group Customers --as-of "$(date -ur export.csv +%FT%TZ)" --yes --wait
        readers list readers --group Customers --not-in export.csv --csv |
          readers remove - --as-of "$(date -ur export.csv +%FT%TZ)" --allow-empty --yes --wait
    """)
    assert job.returncode == 0, job.stderr
    assert sorted(each["email"] for each in api.readers.values()) == ["ada@example.com", "staff@example.com"]

    assert (
        readers(
            "send",
            "--restore",
            "--since",
            "2020-01-31T09:00Z",
            "--no-sso",
            "--email",
            "ken@example.com",
            "--yes",
            "--wait",
        ).code
        == 0
    )
    assert api.accounts("ken@example.com")[0]["associated_reader_groups"] == [
        GROUPS["Customers"],
        GROUPS["Staff"],
    ]
