"""What a sync's plan shows that a person should look at. Each warning names its people, and what ends it."""

from collections.abc import Iterator

from reader_onboarding.operations.sync_plan import SyncPlan


def leavers_with_a_scope(plan: SyncPlan) -> Iterator[str]:
    # Another source may have given someone both an unmanaged group and their scope.
    if leavers := [each.email for each in plan.leavers_with_access if each.own_scope and not each.groups]:
        yield (
            f"These people have left, and keep a scope of their own: {', '.join(leavers)}."
            " If they should see nothing, clear that scope in the portal."
            " If they should keep it, give them a group that no sync manages."
        )
