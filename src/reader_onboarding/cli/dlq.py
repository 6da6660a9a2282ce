"""`readers dlq`: list, replay and discard dead letters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Annotated

from typer import Option, Typer

from reader_onboarding.aws.dead_letters import NO_REASON, DeadLetter
from reader_onboarding.aws.stack import DEFAULT_NAME, Stack
from reader_onboarding.cli.errors import Exit, Stop
from reader_onboarding.cli.options import AsJson, Profile, Region, StackName, Yes, find_stack
from reader_onboarding.cli.terminal import confirm, counted, progress, say, say_json
from reader_onboarding.outcomes import Reason

app = Typer(help="List, replay or discard dead letters.", no_args_is_help=True)

_REASONS = [*Reason, NO_REASON]
Reasons = Annotated[list[str] | None, Option("--reason", help=f"Only these: {', '.join(_REASONS)}.")]
Ids = Annotated[list[str] | None, Option("--id", help="Only these message IDs.")]


@contextmanager
def held(
    stack: Stack, reasons: Sequence[str] | None = None, ids: Sequence[str] | None = None
) -> Iterator[list[DeadLetter]]:
    if unknown := set(reasons or ()) - set(_REASONS):
        raise Stop(f'"{unknown.pop()}" is not a reason. They are {", ".join(_REASONS)}.', Exit.USAGE)
    with ExitStack() as holding:
        with progress("Reading dead letters") as advance:
            letters = holding.enter_context(stack.dead_letters.held(advance))
        if absent := set(ids or ()) - {letter.failure["message_id"] for letter in letters}:
            raise Stop(f"No dead letter has the ID {absent.pop()}. See `readers dlq list`.")
        yield [
            letter
            for letter in letters
            if (not reasons or letter.failure["reason"] in reasons)
            and (not ids or letter.failure["message_id"] in ids)
        ]


@app.command("list")
def list_letters(
    reasons: Reasons = None,
    ids: Ids = None,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Show dead letters with their reasons. The JSON can be corrected and given to `readers send`."""
    with held(find_stack(stack_name, region, profile), reasons, ids) as letters:
        pass  # They go back before anything is printed, as a pager could keep them hidden for long.
    if as_json:
        say_json([letter.failure | {"message": letter.message} for letter in letters])
    elif letters:
        for letter in letters:
            failure = letter.failure
            say(f"{failure['message_id']}  {failure['reason']}  {letter.email or ''}".rstrip())
            say(f"  {failure['detail']}")
    else:
        say("No dead letters.")


@app.command()
def replay(
    reasons: Reasons = None,
    ids: Ids = None,
    yes: Yes = False,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Put dead letters back on the queue, unchanged."""
    stack = find_stack(stack_name, region, profile)
    question = "Replay {}? New readers get a real invitation."
    with held(stack, reasons, ids) as letters:
        _apply(stack.dead_letters.replay, letters, question, "replayed", yes=yes, as_json=as_json)


@app.command()
def discard(
    reasons: Reasons = None,
    ids: Ids = None,
    yes: Yes = False,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Delete dead letters for good."""
    stack = find_stack(stack_name, region, profile)
    with held(stack, reasons, ids) as letters:
        _apply(
            stack.dead_letters.discard, letters, "Delete {} for good?", "discarded", yes=yes, as_json=as_json
        )


def _apply(
    action: Callable[[DeadLetter], None],
    letters: list[DeadLetter],
    question: str,
    verb: str,
    *,
    yes: bool,
    as_json: bool,
) -> None:
    """The letters were all read before the first is touched, so one that fails again is not met again."""
    confirm(question.format(counted(len(letters), "dead letter")), yes=yes or not letters)
    try:
        with progress(verb.capitalize(), len(letters)) as advance:
            for letter in letters:
                action(letter)
                advance(1)
    finally:
        done = [letter.failure["message_id"] for letter in letters if letter.deleted]
        if as_json:
            say_json({verb: len(done), "message_ids": done})
        else:
            say(f"{verb.capitalize()} {counted(len(done), 'dead letter')}.")
