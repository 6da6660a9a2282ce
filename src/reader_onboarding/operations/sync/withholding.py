"""What a row does not give, as a removal stands against it."""

from typing import Any

from reader_onboarding.clock import timestamp
from reader_onboarding.messages.parsing import without
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF
from reader_onboarding.operations.sync.comparison import Difference, groups_of
from reader_onboarding.operations.sync.draft import Draft
from reader_onboarding.operations.sync.file_time import STALE_AFTER
from reader_onboarding.operations.sync.plan import Remark
from reader_onboarding.rules.order import ACCOUNT, Order
from reader_onboarding.state.syncs import Removal


def withheld_from(
    draft: Draft, difference: Difference, standing: dict[str, Removal], order: Order
) -> list[str]:
    """Returns what the row gives, the person lacks, and a removal stands against."""
    held, withheld = groups_of(difference.accounts), []
    for group in difference.data.get(GROUPS, []):
        key = draft.id_of(group)
        is_removed = key in standing or (ACCOUNT in standing and not order.asks_again_for(key))
        if is_removed and key not in held:
            withheld.append(group)
    if ACCOUNT not in standing or any(map(order.asks_again_for, draft.options.managed_ids)):
        return withheld
    level = difference.data.get("access_scope", {}).get("access_level")
    if level and all(each.level != level for each in difference.accounts):
        withheld.append(f"access level {level}")
    if not withheld and not difference.accounts:
        return ["an account"]
    return withheld


def without_the_withheld(draft: Draft, data: dict[str, Any], withheld: list[str]) -> dict[str, Any]:
    """Returns a message that also takes nothing, or a change of plan would leave them with neither plan."""
    return without(without(draft.without_groups(data, withheld), INSTEAD_OF), "access_scope")


def name_the_withheld(
    draft: Draft, difference: Difference, standing: dict[str, Removal], withheld: list[str], order: Order
) -> None:
    """Puts the person in the plan. They need attention once the file should have known of their removal."""
    time, is_dismissed = draft.options.time, ACCOUNT in standing
    removed_at = min(
        each.carried_out_at for key, each in standing.items() if key == ACCOUNT or not is_dismissed
    )
    why = f"they were removed at {timestamp(removed_at)}, and the file has not agreed with that yet"
    if difference.accounts or not is_dismissed:
        why = f"they do not get {', '.join(withheld)}, as {why}"
    command = draft.stack.command(*_words_that_send(draft, difference.data))
    why += f". If they should have access, run `{command}`"
    if not is_dismissed:
        # Exports lag.
        needs_attention = time.now >= removed_at + STALE_AFTER
    elif order.was_removed_after(ACCOUNT, draft.stamp_at(time.at, order)):
        needs_attention = time.is_stale
    elif order.asks_again_for(ACCOUNT):
        needs_attention = False
        draft.warnings.append(f"{difference.email}: {why}. If not, have the export corrected.")
    else:
        needs_attention = True
    remark = Remark(
        difference.line, difference.email, why, needs_attention, is_overruled=True, was_removed=True
    )
    draft.plan.left_alone.append(remark)


def _words_that_send(draft: Draft, data: dict[str, Any]) -> list[str]:
    """Returns the words of a `readers send` that gives a row's person its managed groups."""
    words = ["send", "--email", data["email_id"]]
    for group in data.get(GROUPS, []):
        if draft.id_of(group) in draft.options.managed_ids:
            words += ["--group", group]
    for field in ("first_name", "last_name", "invited_by"):
        if data.get(field):
            words += ["--" + field.replace("_", "-"), data[field]]
    if data.get("is_sso_user"):
        words.append("--sso")
    return [*words, "--set"]
