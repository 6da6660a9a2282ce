"""The tests of a deployment."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from aws_lambda_powertools.utilities.parameters import GetParameterError
from botocore.exceptions import BotoCoreError, ClientError

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.aws.token import NoToken, TokenSource, region_of
from reader_onboarding.clock import timestamp
from reader_onboarding.consumer.self_test import SELF_TEST
from reader_onboarding.document360 import errors
from reader_onboarding.document360.api import Api
from reader_onboarding.document360.transport import proxy_for
from reader_onboarding.observability import aws_error_code
from reader_onboarding.operations.aws_advice import with_advice
from reader_onboarding.operations.invite import Lag
from reader_onboarding.operations.observer import Observer, if_allowed
from reader_onboarding.operations.overview import holds_of
from reader_onboarding.operations.project import with_ids, workspaces_of
from reader_onboarding.operations.queue_policies import admits, sources_in
from reader_onboarding.operations.stack import UNREADABLE_INVITER, Stack
from reader_onboarding.outcomes import NotNow
from reader_onboarding.phrases import counted, some

PAUSE = "pause"
_HEALTHY = ("CREATE_COMPLETE", "UPDATE_COMPLETE", "UPDATE_ROLLBACK_COMPLETE", "IMPORT_COMPLETE")
_SEE_ITS_ROLE = "Check its role, any permissions boundary, and the policy of any KMS key."
_PUT_THE_POLICY_BACK = (
    "Another template or tool has replaced it. Remove that policy there, and name its source in this stack's"
    " parameters. A deployment writes the policy again only if one of those has changed."
)
_REPORT_IT = "Messages would wait. Check Document360BaseUrl; if it is right, the API has changed: report it."


@dataclass(frozen=True)
class Check:
    name: str
    ok: bool
    detail: str
    # Worth a look, though the check has passed.
    warning: bool = False


def checks_of(stack: Stack, user: Observer) -> Iterator[Check]:
    """Yields each check as it is made. One that meets an error in AWS fails, and the others go on."""
    healthy = stack.status in _HEALTHY
    advice = "" if healthy else " Let the deployment finish, or deploy again."
    yield Check("stack", healthy, f"{stack.name} is {stack.status}.{advice}")
    steps = {
        "function": _check_function(stack, user),
        "triggers": _check_triggers(stack, user),
        "senders": _check_senders(stack, user),
        "event bus": _check_bus(stack, user),
        "alarms": _check_alarms(stack, user),
        "removals": _check_removals(stack),
        "scopes": _check_scopes(stack),
        "hold": _check_pause_and_holds(stack, user),
        "Document360": _check_document360(stack),
    }
    for name, checks in steps.items():
        try:
            yield from checks
        except (BotoCoreError, ClientError) as error:
            yield Check(name, False, f"Could not be checked. AWS: {with_advice(error)}")


def _check_document360(stack: Stack) -> Iterator[Check]:
    """Ends at a failure that would make the rest meaningless."""
    settings = stack.settings
    token = TokenSource(stack.secrets, settings.api_token_secret_id)
    try:
        token.get()
    except NoToken as problem:
        yield Check("token", False, f"Not usable: {problem}. Store one with `readers token`.")
        return
    except GetParameterError as error:
        yield Check("token", False, f"Not readable: {with_advice(error)}")
        return

    api = stack.api
    try:
        emails, more = api.list_emails(1)
        yield Check("base URL", True, f"{settings.document360_base_url} answers.")
        yield Check(
            "token", True, "Accepted for GET. Other methods cannot be tried without changing a reader."
        )
        yield _check_project(api)
        listed = min(emails, default=None)
        if listed is not None and not api.accounts(listed.upper() if listed.isascii() else listed):
            raise errors.Unintelligible("a search did not find a reader who is in the list")
        size = counted(len(emails), "reader") + (" on the first page" if more and len(emails) >= 100 else "")
        yield Check("reader list", True, f"Understood: {size}.")
        if settings.default_invited_by != UNREADABLE_INVITER:
            yield _check_inviter(api, settings.default_invited_by)
        yield from _check_allowed_groups(stack)
    except (NotNow, errors.Forbidden) as later:
        if isinstance(later, errors.TokenRefused | errors.Forbidden):
            advice = (
                "Store one that allows GET and POST with `readers token`, and check the data centre's URL."
            )
            said = f" It said: {later.explanation}" if later.explanation else ""
            yield Check("token", False, f"Refused by {settings.document360_base_url}. {advice}{said}")
        else:
            yield Check("quota", False, "Used up for the moment. Run this again in a minute.")
    except errors.Unintelligible as problem:
        yield Check("reader list", False, f"Not understood: {problem}. {_REPORT_IT}")
    except errors.CallFailed as problem:
        advice = "Deploy with the right Document360BaseUrl, or wait if Document360 is down."
        if proxy_for(settings.document360_base_url):
            advice = (
                f"This machine calls it through a proxy, so check HTTPS_PROXY and NO_PROXY first. {advice}"
            )
        yield Check("base URL", False, f"{settings.document360_base_url} gave {problem}. {advice}")


def _check_function(stack: Stack, user: Observer) -> Iterator[Check]:
    with if_allowed(
        "whether the function starts, and can read its token and table", "lambda:InvokeFunction", user
    ):
        try:
            started, answer = stack.invoke({SELF_TEST: True})
        except ClientError as error:
            if not _is_the_functions_own(error):
                raise
            yield Check("function", False, f"Lambda cannot start it: {error} {_SEE_ITS_ROLE}")
            return
        answer = answer if isinstance(answer, dict) else {}
        if not started:
            log = f"See the log group {stack.outputs['LogGroupName']}."
            yield Check(
                "function", False, f"It fails: {answer.get('errorMessage', 'for no stated cause')}. {log}"
            )
        elif unread := [f"its {what} ({problem})" for what, problem in answer[SELF_TEST].items() if problem]:
            yield Check("function", False, f"It cannot read {' or '.join(unread)}. {_SEE_ITS_ROLE}")
        else:
            yield Check("function", True, "It starts, and reads its secret and its table.")


def _is_the_functions_own(error: ClientError) -> bool:
    """Says whether Lambda was denied something for the function, and not the operator by Lambda."""
    return (aws_error_code(error) or "").startswith("KMS") or "cannot be assumed" in str(error)


def _check_alarms(stack: Stack, user: Observer) -> Iterator[Check]:
    with if_allowed("whether the alarms reach anyone", "sns:ListSubscriptionsByTopic", user):
        subscriptions = stack.alarm_subscriptions()
        if "PendingConfirmation" in subscriptions:
            advice = "Follow the link in its mail, as SNS drops it after 48 hours."
            yield Check("alarms", True, f"A subscription is not confirmed yet. {advice}", warning=True)
        elif any(each.startswith("arn:") for each in subscriptions):
            yield Check("alarms", True, "Their topic has a confirmed subscriber.")
        else:
            advice = f"Subscribe an address or a pager to {stack.outputs['AlarmTopicArn']}."
            yield Check("alarms", False, f"They reach nobody, so dead letters would expire unseen. {advice}")


def _check_removals(stack: Stack) -> Iterator[Check]:
    if not stack.settings.removals_per_day:
        state = "They are off: nobody loses access, and the old plan stays after a plan change."
        yield Check("removals", True, f"{state} To turn them on, deploy with RemovalsPerDay above 0.")
    elif stack.settings.on_existing == "report":
        problem = "With OnExisting=report, a create cannot give back a group that was removed."
        yield Check("removals", True, f"{problem} Send set, or deploy with add_groups.", warning=True)


def _check_scopes(stack: Stack) -> Iterator[Check]:
    levels = stack.settings.allowed_access_levels or frozenset()
    if stack.settings.allowed_groups and levels - {AccessLevel.NONE}:
        problem = (
            "AllowedAccessLevels lets a message open the project by a scope, whatever AllowedGroups says."
        )
        advice = "If no producer gives scopes, deploy with AllowedAccessLevels=0."
        yield Check("scopes", True, f"{problem} {advice}", warning=True)


def _check_allowed_groups(stack: Stack) -> Iterator[Check]:
    """Lists the entries, as SAM cuts a value at a space unless it is quoted."""
    entries = stack.settings.allowed_groups
    if not entries:
        return
    yield Check("groups", True, f"AllowedGroups has: {', '.join(map(str, entries))}.")
    for name in dict.fromkeys(each.name for each in entries):
        try:
            stack.names.require_group(name)
        except errors.UnknownReference as problem:
            yield Check("groups", True, f"An entry of AllowedGroups allows nothing: {problem}", warning=True)


def _check_pause_and_holds(stack: Stack, user: Observer) -> Iterator[Check]:
    """Yields a warning for whatever stops work. A hold may be for a method that a check cannot try."""
    if paused_at := stack.control.read().paused_at:
        detail = f"Paused since {timestamp(paused_at)}. End the pause with `readers resume`."
        yield Check(PAUSE, True, detail, warning=True)
    for hold in holds_of(stack, user):
        detail = f"{hold.need} is on hold ({hold.cause}), and last failed at {hold.last_failure}."
        if hold.token_replaced:
            detail += " A new token was stored since."
        elif hold.explanation:
            detail += f" Document360 said: {hold.explanation}"
        yield Check("hold", True, detail, warning=True)


def _check_project(api: Api) -> Check:
    if workspaces := workspaces_of(api):
        return Check("project", True, f"The token's project has the workspaces {with_ids(workspaces)}.")
    return Check("project", True, "Its workspaces could not be read, so it cannot be named.", warning=True)


def _check_inviter(api: Api, inviter: str | None) -> Check:
    if not inviter:
        return Check("inviter", True, "There is no default, so every message needs invited_by.")
    try:
        known = api.team_member_id(inviter)
    except errors.CallFailed as problem:
        return Check("inviter", False, f"The look-up gave {problem}. Check DefaultInvitedBy, and try again.")
    if known:
        return Check("inviter", True, f"{inviter} is a team member.")
    return Check("inviter", False, f"{inviter} is not a team member. Deploy with another DefaultInvitedBy.")


def _check_triggers(stack: Stack, user: Observer) -> Iterator[Check]:
    with if_allowed("the check of the triggers", "lambda:ListEventSourceMappings", user):
        triggers = stack.triggers()
        ok = set(triggers.values()) == {"Enabled"}
        states = ", ".join(f"{name}: {state.lower()}" for name, state in triggers.items())
        yield Check("triggers", ok, f"{states}." if ok else f"{states}. Enable them in the Lambda console.")


def _check_senders(stack: Stack, user: Observer) -> Iterator[Check]:
    sources = list(sources_in(stack.parameters))
    if not sources:
        return
    settings, topic = stack.settings, stack.parameters.get("SourceTopicArn")
    # SNS sends to the dead-letter queue what it cannot deliver, if the topic is in the stack's Region.
    local_topics = [
        each for each in sources if each.name == topic and region_of(topic) == stack.session.region_name
    ]
    queues = {
        "Queue": (settings.queue_url, sources),
        "BulkQueue": (stack.queue_url(bulk=True), sources),
        "DeadLetterQueue": (settings.dead_letter_queue_url, local_topics),
    }
    for name, (url, senders) in queues.items():
        if not senders:
            continue
        with if_allowed(f"whether the sources may send to {name}", "sqs:GetQueueAttributes on it", user):
            arn, policy = stack.policy_of(url)
            if refused := [each.name for each in senders if not admits(policy, arn, each)]:
                problem = (
                    f"The policy of {name} no longer admits {some(refused)}, whose messages are refused."
                )
                yield Check("senders", False, f"{problem} {_PUT_THE_POLICY_BACK}")
            else:
                yield Check(
                    "senders", True, f"The policy of {name} admits {counted(len(senders), 'source')}."
                )


def _check_bus(stack: Stack, user: Observer) -> Iterator[Check]:
    if bus := stack.settings.event_bus_name:
        with if_allowed("the check of the event bus", "events:DescribeEventBus", user):
            lost = f'There is no bus "{bus}", so every event is lost. Create it, or correct EventBusName.'
            ok = stack.has_event_bus()
            yield Check("event bus", ok, f'"{bus}" exists.' if ok else lost)


def check_lag(lag: Lag, settle_seconds: float) -> Check:
    setting = f"SettleSeconds is {settle_seconds:g}"
    if lag.at_most is None:
        cause = (
            f"Still not listed after {lag.at_least:.0f} s, and {setting}. A retry could invite someone twice."
        )
        return Check("settle time", False, f"{cause} Send no backfill until you know how long it takes.")
    seen = f"Listed after {lag.at_least:.1f} to {lag.at_most:.1f} s, and {setting}."
    # One measurement says little about a busy day, and a write can also land late.
    if 2 * lag.at_most > settle_seconds:
        seen += f" Deploy with SettleSeconds={math.ceil(3 * lag.at_most)} or more."
    return Check("settle time", lag.at_least < settle_seconds, seen)
