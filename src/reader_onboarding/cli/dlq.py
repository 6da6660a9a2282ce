"""`readers dlq`: list, replay and discard dead letters."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

from typer import Option, Typer

from reader_onboarding.cli import terminal
from reader_onboarding.cli.help import PlainCommand, PlainGroup
from reader_onboarding.cli.option_groups import with_option_groups
from reader_onboarding.cli.options import AsJson, AwsOptions, Yes, find_stack, require_yes_for_stdin
from reader_onboarding.cli.shared.consequences import consequences
from reader_onboarding.cli.shared.reading import read_rows, tell_findings
from reader_onboarding.cli.terminal import confirm, notice, progress, say, say_json
from reader_onboarding.errors import Exit, Stop
from reader_onboarding.files.reading import read_messages, source_name
from reader_onboarding.messages.envelopes import Unreadable, unwrap
from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import action_of, deletes_if_no_access
from reader_onboarding.observability import without_emails
from reader_onboarding.operations.dead_letter import DeadLetter
from reader_onboarding.operations.dead_letter_queue import NotDone
from reader_onboarding.operations.replaying import REASONS, corrected_bodies, holding_letters
from reader_onboarding.operations.stack import Stack
from reader_onboarding.phrases import counted, some

app = Typer(cls=PlainGroup, help="List, replay or discard dead letters.", no_args_is_help=True)

DETAILS_A_REASON = 5
SHOWN_BEFORE_DELETING = 50
START_OF_BODY = 60

Reasons = Annotated[list[str] | None, Option("--reason", help=f"Only these: {', '.join(REASONS)}.")]
Ids = Annotated[list[str] | None, Option("--id", help="Only these message IDs.")]


@app.command("list", cls=PlainCommand)
@with_option_groups
def list_letters(
    aws: AwsOptions,
    reasons: Reasons = None,
    ids: Ids = None,
    as_json: AsJson = False,
    limit: Annotated[int | None, Option(min=0, help="Show only the oldest ones. Totals count all.")] = None,
) -> None:
    """Show dead letters with their reasons. The JSON can be corrected and given to `replay --from`."""
    stack = find_stack(aws)
    with holding_letters(stack, terminal, reasons, ids) as letters:
        pass  # They go back before anything is printed, as a pager could keep them hidden for long.
    if as_json:
        say_json(
            [
                each.failure
                | {"action": each.action, "queue": _queue_of(each, stack), "message": each.message}
                for each in letters[:limit]
            ]
        )
    elif letters:
        _show_totals(letters, stack, say)
        for letter in letters[:limit]:
            say("")
            request = f"{_whom(letter)}  ({_kind_of(letter, stack)})"
            say(f"{letter.failure['message_id']}  {letter.failure['reason']}  {request}")
            say(f"  {letter.failed_at}  {letter.failure['detail']}")
    else:
        say("No dead letters can be read now." if stack.dead_letters.hidden else "No dead letters.")
    if more := len(letters) - len(letters[:limit]):
        notice(f"{more:,} more are not shown.")


def _whom(letter: DeadLetter) -> str:
    if letter.email:
        return letter.email
    if len(letter.body) > START_OF_BODY:
        return letter.body[:START_OF_BODY] + "..."
    return letter.body


def _queue_of(letter: DeadLetter, stack: Stack) -> str:
    return "BulkQueue" if letter.came_from(stack.settings.bulk_queue_url) else "Queue"


def _kind_of(letter: DeadLetter, stack: Stack) -> str:
    return f"{letter.action or 'unreadable'} from {_queue_of(letter, stack)}"


def _show_totals(letters: list[DeadLetter], stack: Stack, show: Callable[[str], None]) -> None:
    details: dict[str, Counter[str]] = defaultdict(Counter)
    for letter in letters:
        details[letter.failure["reason"]][without_emails(letter.failure["detail"])] += 1
    show(f"{counted(len(letters), 'dead letter')}:")
    for reason in sorted(details, key=lambda each: details[each].total(), reverse=True):
        counts = details[reason]
        show(f"{counts.total():>7,}  {reason}")
        commonest = counts.most_common(DETAILS_A_REASON)
        for detail, count in commonest:
            show(f"{count:>11,}  {detail}")
        if others := counts.total() - sum(count for _, count in commonest):
            show(f"{others:>11,}  with other details")
    kinds = Counter(_kind_of(each, stack) for each in letters)
    show("By action: " + ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common()) + ".")


@app.command(cls=PlainCommand)
@with_option_groups
def replay(
    aws: AwsOptions,
    reasons: Reasons = None,
    ids: Ids = None,
    yes: Yes = False,
    as_json: AsJson = False,
    corrected: Annotated[
        str | None, Option("--from", metavar="FILE", help="Send the edited output of `dlq list --json`.")
    ] = None,
    as_new: Annotated[
        bool,
        Option("--as-new", help="Send each as a request of this moment, which outranks all earlier ones."),
    ] = False,
) -> None:
    """Put dead letters back on the queue that they came from, unchanged or corrected."""
    require_yes_for_stdin(corrected, yes)
    stack = find_stack(aws)
    corrections = _corrections(stack, corrected) if corrected else None
    with holding_letters(stack, terminal, reasons, ids) as letters:
        replays = []
        for letter in letters:
            if corrections is None:
                replays.append((letter, letter.body))
            else:
                replays += [
                    (letter, letter.corrected(each))
                    for each in corrections.get(letter.failure["message_id"], [])
                ]
        chosen = list(dict.fromkeys(letter for letter, _ in replays))
        # With --reason or --id, a correction that is left out was meant to be.
        unused: set[str] = set()
        if corrections and not (reasons or ids):
            unused = corrections.keys() - {letter.failure["message_id"] for letter in chosen}
        if unused:
            notice(f"Not sent, as their dead letters are gone or hidden: {some(sorted(unused))}.")
        messages = list(_messages_in(body for _, body in replays))
        actions = Counter(map(action_of, messages))
        conditional_deletions = sum(map(deletes_if_no_access, messages))
        if deletions := actions[Action.REMOVE] + conditional_deletions:
            notice(f"This may delete {counted(deletions, 'account')}. `readers dlq list` shows whose.")
        effects = consequences(actions, conditional_deletions)
        if as_new:
            effects += " They will outrank every earlier request for these people."
        confirm(f"Replay {counted(len(chosen), 'dead letter')}? {effects}", yes=yes or not chosen)
        with _reporting("replayed", chosen, as_json) as advance:
            stack.dead_letters.send_back(replays, advance, as_new=as_new)
    if unused:
        code = Exit.PARTIAL if chosen else Exit.FAILED
        raise Stop(f"{counted(len(unused), 'correction')} had no dead letter.", code)


def _corrections(stack: Stack, file: str) -> dict[str, list[str]]:
    """Returns the corrected bodies by message ID. All must be valid."""
    entries = read_messages(file)
    rows = read_rows(source_name(file), entries, stack)
    tell_findings(rows, rows.problems)
    if rows.invalid:
        raise Stop(f"Nothing was sent: {counted(len(rows.invalid), 'invalid message')}. Mend or remove them.")
    return corrected_bodies(entries, source_name(file))


def _messages_in(bodies: Iterable[str]) -> Iterator[dict[str, Any]]:
    for body in bodies:
        with suppress(Unreadable):
            yield unwrap(body)


@app.command(cls=PlainCommand)
@with_option_groups
def discard(
    aws: AwsOptions, reasons: Reasons = None, ids: Ids = None, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Delete dead letters for good."""
    stack = find_stack(aws)
    with holding_letters(stack, terminal, reasons, ids) as letters:
        for letter in letters[:SHOWN_BEFORE_DELETING]:
            notice(f"{letter.failed_at}  {letter.failure['reason']}  {_whom(letter)}")
        if len(letters) > SHOWN_BEFORE_DELETING:
            notice(f"... and {len(letters) - SHOWN_BEFORE_DELETING:,} more, which `readers dlq list` shows.")
            _show_totals(letters, stack, notice)
        confirm(f"Delete {counted(len(letters), 'dead letter')} for good?", yes=yes or not letters)
        with _reporting("discarded", letters, as_json) as advance:
            stack.dead_letters.delete(letters, advance)


@contextmanager
def _reporting(verb: str, letters: list[DeadLetter], as_json: bool) -> Iterator[Callable[[int], None]]:
    """Says how many were done, however the work ends."""
    try:
        with progress(verb.capitalize(), len(letters)) as advance:
            yield advance
    except NotDone as problem:
        raise Stop(f"{problem}. They are still on the dead-letter queue.", Exit.PARTIAL) from None
    finally:
        done = [letter.failure["message_id"] for letter in letters if letter.deleted]
        if as_json:
            say_json({verb: len(done), "message_ids": done})
        else:
            say(f"{verb.capitalize()} {counted(len(done), 'dead letter')}.")
