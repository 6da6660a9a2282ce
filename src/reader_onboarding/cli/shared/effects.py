"""What a message would do to a person, as one line."""

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.operations.effects import Effect


def describe(effect: Effect) -> str:
    """Says what the person gets and loses, and how their name changes."""
    if effect.invites:
        return _invitation(effect)
    if not effect.has_an_account:
        return f"{effect.email} has no account"
    changes = []
    if effect.new_scope:
        changes.append(f"gets another access scope, at {effect.new_scope}")
    if effect.gets:
        changes.append(f"gets the groups {', '.join(effect.gets)}")
    if effect.deletes:
        changes.append("loses their account")
    elif effect.loses:
        changes.append(f"loses the groups {', '.join(effect.loses)}")
    if effect.renames and not effect.name:
        changes.append(f'gets the name "{effect.new_name}"')
    elif effect.renames:
        changes.append(f'is renamed from "{effect.name}" to "{effect.new_name}"')
    what = ", and ".join(changes) or "loses nothing"
    if effect.is_over_the_cap:
        what += ", if RemovalsPerDay leaves room"
    elif effect.reason and not changes:
        what += f", as the message will end as {effect.reason}"
    facts = [
        effect.name or "no name",
        f"in {', '.join(effect.groups)}" if effect.groups else "in no group",
        f"last signed in {effect.last_sign_in[:10]}" if effect.last_sign_in else "never signed in",
    ]
    return f"{effect.email} {what} ({'; '.join(facts)}){_sight_afterwards(effect)}"


def sight(own_scope: str | None, level: int | str, *, has_groups: bool) -> str:
    """Says what a reader can see. `own_scope` is in words, and `level` is its level."""
    if own_scope:
        granted = "the whole project" if level == AccessLevel.PROJECT else "what their scope grants"
        return f"{granted}: their own scope, {own_scope}, overrides any group"
    return "what their groups give" if has_groups else "nothing: no group, and no scope of their own"


def _sight_afterwards(effect: Effect) -> str:
    """Returns a sentence for someone whose groups will not say what they see."""
    if effect.deletes or not effect.changes_access or (effect.keeps_a_group and not effect.scope_afterwards):
        return ""
    return f". They then see {sight(effect.scope_afterwards, effect.level_afterwards, has_groups=False)}"


def _invitation(effect: Effect) -> str:
    sentence = f"{effect.email} is invited"
    if effect.new_name:
        sentence += f' as "{effect.new_name}"'
    if effect.gets:
        sentence += f", and gets the groups {', '.join(effect.gets)}"
    if effect.new_scope:
        sentence += f", with an access scope at {effect.new_scope}"
    return sentence + _sight_afterwards(effect)
