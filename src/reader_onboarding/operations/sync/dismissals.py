"""A `remove` wins against a file that may not know of it yet."""

from typing import Any

from reader_onboarding.clock import timestamp
from reader_onboarding.messages.parsing import without
from reader_onboarding.operations.rows import GROUPS, INSTEAD_OF
from reader_onboarding.operations.sync.comparison import Difference, groups_of
from reader_onboarding.operations.sync.draft import Draft
from reader_onboarding.rules.order import ACCOUNT, Order, Stamp


def stays_removed(draft: Draft, difference: Difference, order: Order) -> bool:
    """Says whether a `remove` wins against the whole row, and if so puts that in the plan."""
    if order.was_removed_after(ACCOUNT, draft.stamp_at(draft.options.time.at, order)):
        why = "a newer request deleted their account"
        draft.note_overruled(difference, why, was_removed=not difference.is_missing)
        return True
    dismissal = _dismissal_of(draft, difference, order)
    if not dismissal or not order.standing_removal(ACCOUNT):
        return False
    why = f"{_unknown_to_the_file(dismissal)}. {_way_back_in(draft, difference)}"
    draft.note_overruled(difference, why, was_removed=True, needs_attention=True)
    return True


def without_what_a_dismissal_took(
    draft: Draft, difference: Difference, data: dict[str, Any], order: Order
) -> tuple[dict[str, Any], list[str]]:
    """Returns the message without the access that only the file asks for since a `remove`.

    It also returns what the person lacks of that access, and warns of it. If they lack any, the message
    takes nothing, so that a change of plan does not leave them with neither plan.
    """
    dismissal = _dismissal_of(draft, difference, order)
    if not dismissal:
        return data, []
    given_since = {key for key, stamp in order.asked.items() if stamp.is_after(dismissal)}
    groups = [each for each in data[GROUPS] if draft.id_of(each) not in given_since]
    data = draft.without_groups(data, groups)
    withheld = [each for each in groups if draft.id_of(each) not in groups_of(difference.accounts)]
    level = data.get("access_scope", {}).get("access_level")
    if level:
        data = without(data, "access_scope")
        if all(each.level != level for each in difference.accounts):
            withheld.append(f"access level {level}")
    if withheld:
        data = without(without(data, INSTEAD_OF), "access_scope")
        why = f"they do not get {', '.join(withheld)}, as {_unknown_to_the_file(dismissal)}"
        draft.note_overruled(difference, why, was_removed=True, needs_attention=False)
        draft.warnings.append(
            f"{difference.email}: {why}. {_way_back_in(draft, difference)}."
            " If not, have the export corrected within a week of their removal."
        )
    return data, withheld


def _dismissal_of(draft: Draft, difference: Difference, order: Order) -> Stamp | None:
    """Returns the `remove` of someone who is in the file, if the file may not know of it yet."""
    removal = order.removed.get(ACCOUNT)
    if removal and not difference.is_missing and draft.options.time.may_not_know_of(removal.at):
        return removal
    return None


def _unknown_to_the_file(dismissal: Stamp) -> str:
    return f"they were removed at {timestamp(dismissal.at)}, and the file may not know of that yet"


def _way_back_in(draft: Draft, difference: Difference) -> str:
    return (
        f"If they should have access, run `{draft.stack.command(*_words_that_send(draft, difference.data))}`"
    )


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
