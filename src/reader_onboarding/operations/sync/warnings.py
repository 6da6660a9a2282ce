"""What a sync's plan shows that a person should look at. Each warning names its people, and what ends it."""

from collections.abc import Iterator

from reader_onboarding.clock import timestamp
from reader_onboarding.consumer.names import Names
from reader_onboarding.files.judging.census import Census
from reader_onboarding.files.meaning.group_map import EVERY_OTHER_VALUE
from reader_onboarding.files.options import option
from reader_onboarding.messages.addresses import identity
from reader_onboarding.messages.titles import fold_title
from reader_onboarding.operations.sync.comparison import id_of
from reader_onboarding.operations.sync.plan import SyncPlan
from reader_onboarding.rules.entries import Verdict
from reader_onboarding.settings import MOST_REMOVALS_PER_DAY


def leavers_with_a_scope(plan: SyncPlan) -> Iterator[str]:
    # Another source may have given someone both an unmanaged group and their scope.
    if leavers := [each.email for each in plan.leavers_with_access if each.own_scope and not each.groups]:
        yield (
            f"These people have left, and keep a scope of their own: {', '.join(leavers)}."
            " If they should see nothing, clear that scope in the portal."
            " If they should keep it, give them a group that no sync manages."
        )


def maps_that_match_no_row(
    plan: SyncPlan, maps: tuple[tuple[str, str], ...], census: Census, names: Names
) -> Iterator[str]:
    """Yields one for each --map whose value may have been renamed, so that its people fell under '*'."""
    for value, group in maps:
        if not group or value == EVERY_OTHER_VALUE or fold_title(value) in census.group_values:
            continue
        losing = []
        for change in plan.changes:
            new_value = census.unmapped_values.get(identity(change.email))
            if new_value and any(id_of(each, names) == id_of(group, names) for each in change.loses):
                losing.append(f"{change.email} ({new_value})")
        if losing:
            yield (
                f"{option('map', f'{value}={group}')} matches no row, and these people lose {group}:"
                f' {", ".join(losing)}. If "{value}" was renamed, map its new name, and the next run gives'
                " the group back. If they have moved, there is nothing to do."
            )


def overdue_deletions(emails: list[str], places: int) -> str:
    """`places` is how many people would count under the cap if no deletion waited."""
    needed = min(2 * places, MOST_REMOVALS_PER_DAY)
    return (
        f"These deletions have waited three days or more for RemovalsPerDay: {', '.join(emails)}."
        " An account stays for good if it is not deleted within 30 days of losing its access."
        f" Deploy with RemovalsPerDay={needed}, as deletions use only half of it."
    )


def refused_deletion(email: str, verdict: Verdict) -> str:
    return (
        f"Document360 refused to delete {email} at {timestamp(verdict.at)}: {verdict.detail.rstrip('.')}."
        " That is not sent again. Delete them in the portal, and discard the dead letter."
    )
