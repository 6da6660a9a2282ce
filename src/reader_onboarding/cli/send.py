"""`readers send`: check everything, ask, then queue."""

import json
import time
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field
from typing import Annotated, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError
from typer import Argument, Option

from reader_onboarding.aws.queues import MAX_MESSAGE_BYTES
from reader_onboarding.aws.stack import DEFAULT_NAME, Stack
from reader_onboarding.cli.errors import Exit, Stop
from reader_onboarding.cli.files.entries import Entry, ReadOptions
from reader_onboarding.cli.files.formats import read_file
from reader_onboarding.cli.options import AsJson, Profile, Region, StackName, Yes, find_stack
from reader_onboarding.cli.status import seconds_for
from reader_onboarding.cli.terminal import confirm, counted, duration, notice, progress, say, say_json
from reader_onboarding.messages.envelopes import MAX_BODY_BYTES
from reader_onboarding.messages.models import ReaderRequest, identity
from reader_onboarding.messages.parsing import Problem, Refusal, has_inviter, validate, with_inviter
from reader_onboarding.settings import Settings

# SQS deletes a message after 14 days. Half of that is kept for outages and a slower pace.
LONGEST_BACKFILL = 7 * 86400
TRIES = 4

_ONE = "One reader, in place of a file"
_FILE = "Reading the file"


class Ready(NamedTuple):
    line: int
    body: str


@dataclass(frozen=True, slots=True)
class Finding:
    line: int
    column: str | None
    problem: str


@dataclass
class Report:
    sent: int = 0
    invalid: int = 0
    problems: list[Finding] = field(default_factory=list)
    not_sent: list[Finding] = field(default_factory=list)


def send(
    file: Annotated[
        str | None, Argument(help="CSV, TSV, xlsx, JSON or JSON Lines; - is standard input.")
    ] = None,
    email: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    first_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    last_name: Annotated[str | None, Option(rich_help_panel=_ONE)] = None,
    group: Annotated[
        list[str] | None, Option(help="A title or ID. Repeatable.", rich_help_panel=_ONE)
    ] = None,
    sso: Annotated[bool, Option("--sso", help="Signs in with SSO.", rich_help_panel=_ONE)] = False,
    invited_by: Annotated[str | None, Option(help="The inviter wherever none is given.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the messages instead. Needs no AWS.")] = False,
    skip_invalid: Annotated[bool, Option("--skip-invalid", help="Send the valid rows anyway.")] = False,
    encoding: Annotated[str | None, Option(help="Such as cp1250.", rich_help_panel=_FILE)] = None,
    sheet: Annotated[str | None, Option(help="The sheet of a workbook.", rich_help_panel=_FILE)] = None,
    ignore_column: Annotated[
        list[str] | None, Option(help="A column to leave out. Repeatable.", rich_help_panel=_FILE)
    ] = None,
    yes: Yes = False,
    as_json: AsJson = False,
    stack_name: StackName = DEFAULT_NAME,
    region: Region = None,
    profile: Profile = None,
) -> None:
    """Queue the readers in a file, or one reader."""
    if (file is None) == (email is None) or (file and (first_name or last_name or group or sso)):
        raise Stop("Give either a file, or --email with that reader's details.", Exit.USAGE)
    if file == "-" and not (yes or dry_run):
        raise Stop("Standard input holds the file, so it cannot answer a question. Pass --yes.", Exit.USAGE)
    source = "standard input" if file == "-" else file
    entries: Iterable[Entry]
    if file is None:
        one = {"email": email, "first_name": first_name, "last_name": last_name, "groups": group}
        entries = [Entry(1, one | {"is_sso_user": sso})]
    else:
        entries = read_file(file, ReadOptions(encoding, sheet, tuple(ignore_column or ()), notice))
    stack = None if dry_run else find_stack(stack_name, region, profile)

    report = Report()
    ready = _check(entries, invited_by, stack.settings if stack else None, report)
    try:
        _tell(source, report.problems)
        if report.invalid and not (skip_invalid and ready):
            advice = " Mend them, or pass --skip-invalid to send the rest." if ready else ""
            raise Stop(f"Nothing was sent: {counted(report.invalid, 'invalid row')}.{advice}")
        if not ready:
            raise Stop(f"{source} has no readers in it.")
        if report.invalid:
            notice(f"Skipping {counted(report.invalid, 'invalid row')}.")
        if stack is None:
            for message in ready:
                print(message.body)
            notice(f"{counted(len(ready), 'message')} checked, none sent.")
        else:
            _ask(stack, len(ready), yes=yes)
            _queue(stack, ready, report)
            _tell(source, report.not_sent)
            if not as_json:
                say(f"Queued {counted(report.sent, 'reader')}. Follow them with `readers status`.")
            if report.sent < len(ready):
                missing = counted(len(ready) - report.sent, "message")
                raise Stop(f"{missing} could not be sent. Running the same file again is safe.", Exit.PARTIAL)
    finally:
        if as_json and stack:
            say_json(asdict(report))


def _check(
    entries: Iterable[Entry], inviter: str | None, settings: Settings | None, report: Report
) -> list[Ready]:
    ready = []
    people = set()
    with progress("Checking") as advance:
        for entry in entries:
            advance(1)
            problems = list(entry.problems)
            if entry.data is not None:
                data = with_inviter(entry.data, inviter)
                request = validate(data, settings)
                if isinstance(request, Refusal):
                    troubled = {entry.column_of(problem) for problem in problems}
                    problems += [each for each in request.problems if entry.column_of(each) not in troubled]
                elif len((body := _body(request, has_inviter(data))).encode()) > MAX_BODY_BYTES:
                    problems.append(Problem((), f"makes a message larger than {MAX_BODY_BYTES // 1024} KiB"))
                elif not problems:
                    ready.append(Ready(entry.line, body))
                    people.add(identity(request.email_id))
            report.invalid += bool(problems)
            report.problems += [Finding(entry.line, entry.column_of(each), each.text) for each in problems]
    if repeats := len(ready) - len(people):
        notice(f"{counted(repeats, 'row')} with the email of an earlier one. Each person is invited once.")
    return ready


def _body(request: ReaderRequest, own_inviter: bool) -> str:
    message = request.model_dump(mode="json", exclude_defaults=True)
    # The stack's default stays out, so that a replay picks up a corrected one.
    if not own_inviter:
        message.pop("invited_by", None)
    # Metadata may hold characters that SQS or a terminal would not take raw.
    return json.dumps(message, ensure_ascii=bool(request.metadata))


def _tell(source: str | None, findings: list[Finding]) -> None:
    for finding in findings:
        places = [f"{source} line {finding.line}"] if source else []
        if finding.column:
            places.append(f'column "{finding.column}"' if source else finding.column)
        notice(f"{', '.join(places) or 'The message'}: {finding.problem}")


def _ask(stack: Stack, count: int, *, yes: bool) -> None:
    waiting = stack.depth().total
    seconds = seconds_for(count + waiting, stack.settings)
    behind = f", behind {counted(waiting, 'message')} already waiting" if waiting else ""
    estimate = f"This takes {duration(seconds)}{behind}."
    if seconds > LONGEST_BACKFILL:
        raise Stop(
            f"{estimate} SQS could drop the last ones before their turn. Send a week's worth at a time."
        )
    confirm(
        f'Send {counted(count, "reader")} to "{stack.name}"? New ones get a real invitation. {estimate}',
        yes=yes,
    )


def _queue(stack: Stack, ready: list[Ready], report: Report) -> None:
    with progress("Sending", len(ready)) as advance:
        for batch in _batches(ready):
            try:
                _send_batch(stack, batch, report)
            except (BotoCoreError, ClientError) as error:
                # boto3 has retried already, so the next batch would fare no better.
                problem = f"not sent, nor are the lines after it: {error}"
                report.not_sent.append(Finding(batch[0].line, None, problem))
                return
            advance(len(batch))


def _batches(ready: list[Ready]) -> Iterator[list[Ready]]:
    batch: list[Ready] = []
    size = 0
    for message in ready:
        length = len(message.body.encode())
        if len(batch) == 10 or size + length > MAX_MESSAGE_BYTES:
            yield batch
            batch, size = [], 0
        batch.append(message)
        size += length
    yield batch


def _send_batch(stack: Stack, batch: list[Ready], report: Report) -> None:
    """A batch call reports the entries that failed inside a 200."""
    pending = {str(index): message for index, message in enumerate(batch)}
    for attempt in range(1, TRIES + 1):
        answer = stack.sqs.send_message_batch(
            QueueUrl=stack.settings.queue_url,
            Entries=[{"Id": key, "MessageBody": message.body} for key, message in pending.items()],
        )
        report.sent += len(answer.get("Successful", []))
        again = {}
        for failure in answer.get("Failed", []):
            message = pending[failure["Id"]]
            if failure["SenderFault"] or attempt == TRIES:
                report.not_sent.append(Finding(message.line, None, f"not sent: SQS said {failure['Code']}"))
            else:
                again[failure["Id"]] = message
        if not (pending := again):
            return
        time.sleep(0.1 * 2**attempt)
