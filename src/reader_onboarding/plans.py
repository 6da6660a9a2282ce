"""From a request and the accounts that Document360 has, to the write that is needed or to an outcome."""

from collections.abc import Callable

from reader_onboarding.document360.reader import Reader
from reader_onboarding.document360.writes import Create, Regroup, Write
from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.outcomes import Done, Failed, Reason, Success

# Keeps the detail of a conflict readable, and its event far below EventBridge's limit.
MAX_DETAIL = 2000

Step = Write | Done | Failed


def plan_create(
    request: ReaderRequest, accounts: list[Reader], on_existing: str, name_of: Callable[[str], str] = str
) -> Step:
    if not accounts:
        return Create(request)
    reader = accounts[0]
    missing = reader.missing_groups(request)
    other_scope = reader.scope_difference(request.access_scope)
    if not missing and not other_scope:
        return Done(Success.ALREADY_EXISTS, reader.reader_id)

    differences = [other_scope] if other_scope else []
    if on_existing == "add_groups" and not other_scope:
        if reader.can_be_rewritten:
            return Regroup(reader, [*reader.groups, *missing])
        differences.append(f"has access level {reader.access_level.label}, which an update might damage")
    if missing:
        differences.append(f"lacks the groups {', '.join(map(name_of, missing))}")
    detail = f"the reader exists, but {' and '.join(differences)}"
    return Failed(Reason.CONFLICT, detail[:MAX_DETAIL], reader.reader_id)
