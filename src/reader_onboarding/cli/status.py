"""`readers status`: the stack as a whole, or one person."""

import json
from dataclasses import asdict
from operator import itemgetter
from typing import Annotated

from typer import Argument

from reader_onboarding.cli import terminal
from reader_onboarding.cli.options import AsJson, AwsOptions, find_stack
from reader_onboarding.cli.shared.effects import sight
from reader_onboarding.cli.shared.waits import MEANING, obstacles, pause_and_holds
from reader_onboarding.cli.terminal import say, say_json
from reader_onboarding.clock import DAY, timestamp
from reader_onboarding.errors import Stop
from reader_onboarding.operations.access_review import Shown
from reader_onboarding.operations.history import HistoryEntry
from reader_onboarding.operations.overview import Overview, survey
from reader_onboarding.operations.person import UNKNOWN, Story, story_of
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, duration
from reader_onboarding.rules.entries import SignIn


def status(
    aws: AwsOptions,
    email: Annotated[str | None, Argument(help="Show what happened to this person.")] = None,
    as_json: AsJson = False,
) -> None:
    """Show the queues, the dead letters, the syncs and any pause or hold, or one person's story."""
    stack = find_stack(aws)
    if email is None:
        overview = survey(stack, terminal)
        if as_json:
            say_json(asdict(overview))
        else:
            _show_stack(overview, stack.clock.now())
        return
    story = story_of(stack, email, terminal)
    if as_json:
        say_json(_as_json(email, story))
    else:
        _show_accounts(email, story.accounts)
        if story.sign_in:
            _line("Signs in:", _sign_in_in_words(story.sign_in))
        if story.state != UNKNOWN:
            _show_history(stack, email, story)
        for line in pause_and_holds(story.paused_since, story.holds):
            say(line)
    if story.is_empty:
        raise Stop(
            f"Nothing is known of {email} from the last 30 days. A message may still be in the backlog."
        )


def _show_stack(overview: Overview, now: float) -> None:
    for name, queue in overview.queues.items():
        held = queue.backlog - queue.ready
        details = f" ({held:,} being processed or waiting to retry)" if held else ""
        _line(f"{name}:", counted(queue.backlog, "message") + details)
    hint = " (see `readers dlq list`)" if overview.dead_letters else ""
    _line("Dead letters:", f"{overview.dead_letters:,}{hint}")
    if cap := overview.removals_per_day:
        _line("Removals:", f"{overview.removals_in_24_hours:,} of {cap:,} in the last 24 hours")
        _line("Plan changes:", f"{overview.plan_changes_in_24_hours:,} of {cap:,} in the last 24 hours")
    # SQS cannot say whether any of those messages are left.
    if (overview.cancelled_before or "") > timestamp(now - DAY):
        _line("Last cancel:", f"{overview.cancelled_before}, which does not touch what was sent later")
    for sync in overview.syncs:
        _line(
            "Sync:",
            f"{sync.managed_groups}: last run {sync.last_run}, file unchanged since {sync.unchanged_since}",
        )
    work = obstacles(overview)
    if not work:
        work.append("running" if overview.backlog else "idle")
    if overview.backlog:
        work.append(
            f"The backlog takes {duration(overview.expected_seconds)} of work if all are new readers."
        )
    for number, text in enumerate(work):
        _line("" if number else "Work:", text)


def _line(label: str, text: str) -> None:
    say(f"{label:<15}{text}")


def _as_json(email: str, story: Story) -> dict[str, object]:
    history = [
        {
            "at": timestamp(each.at),
            "outcome": each.outcome,
            "reader_id": each.reader_id,
            "message_id": each.message_id,
            "given_groups": story.titles_of(each.given),
            "taken_groups": story.titles_of(each.taken),
        }
        for each in story.steps
        if each.has_succeeded
    ]
    return {
        "email": email,
        "accounts": None if story.accounts is None else [asdict(each) for each in story.accounts],
        "sign_in": _sign_in_as_json(story.sign_in),
        "state": story.state,
        "cause": story.cause,
        "write_in_doubt": story.write_in_doubt,
        "history": history,
        "dead_letters": [each.failure for each in story.letters],
        "log_query": story.log_query,
        "paused_since": story.paused_since,
        "holds": [asdict(each) for each in story.holds],
    }


def _sign_in_as_json(sign_in: SignIn | None) -> dict[str, str | None] | None:
    if not sign_in:
        return None
    if sign_in.is_sso_user:
        return {"method": "sso", "scheme_name": sign_in.scheme_name}
    return {"method": "password", "scheme_name": None}


def _sign_in_in_words(sign_in: SignIn) -> str:
    if not sign_in.is_sso_user:
        return "with a password"
    return f'with SSO, by the scheme "{sign_in.scheme_name}"' if sign_in.scheme_name else "with SSO"


def _show_accounts(email: str, accounts: list[Shown] | None) -> None:
    if accounts == []:
        say(f"Document360 has no reader {email}.")
    for each in accounts or ():
        _line("Reader:", f"{each.name} <{each.email}>".lstrip())
        _line("Groups:", ", ".join(each.groups) or "none")
        _line("Own scope:", _scope(each))
        _line("Sees:", sight(each.scope_in_words, each.level, has_groups=bool(each.groups)))
        _line("Last sign-in:", each.last_sign_in or "never")


def _scope(reader: Shown) -> str:
    if not reader.scope_in_words:
        return "none"
    lists = {key: value for key, value in (reader.access_scope or {}).items() if key != "access_level"}
    return f"{reader.scope_in_words} {json.dumps(lists)}" if lists else reader.scope_in_words


def _groups_changed(step: HistoryEntry, story: Story) -> str:
    changes = {"gave": story.titles_of(step.given), "took": story.titles_of(step.taken)}
    return "".join(f", {verb} {' and '.join(titles)}" for verb, titles in changes.items() if titles)


def _show_history(stack: Stack, email: str, story: Story) -> None:
    why = f", as {MEANING[story.cause]}" if story.cause else ""
    say(f"{email}: {story.state}{why}")
    if story.write_in_doubt:
        say("  A call may have gone through. The next attempt looks before it acts.")
    steps = {each.message_id: each for each in story.steps if each.message_id}
    lines = []
    for letter in story.letters:
        failure = letter.failure
        step = steps.get(failure["message_id"])
        changes = _groups_changed(step, story) if step else ""
        lines.append(
            (
                letter.failed_at,
                f"dead letter {failure['message_id']}, {failure['reason']}{changes}: {failure['detail']}",
            )
        )
    still_a_letter = {each.failure["message_id"] for each in story.letters}
    for step in story.steps:
        what = step.outcome + _groups_changed(step, story)
        if step.has_succeeded:
            lines.append((timestamp(step.at), f"{what}  reader {step.reader_id}" if step.reader_id else what))
        elif step.message_id and step.message_id not in still_a_letter:
            lines.append((timestamp(step.at), f"{what}: {step.detail}"))
    for at, what in sorted(lines, key=itemgetter(0)):
        say(f"  {at}  {what}")
    if story.log_query:
        say(f"For the log, run this in CloudWatch Logs Insights on {stack.outputs['LogGroupName']}:")
        say(f"  {story.log_query}", wrap=False)
