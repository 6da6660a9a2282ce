"""The message: the body of `POST /v2/Readers`, plus the producer's own data."""

import hashlib
import json
import re
from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated, Any, TypeVar, assert_never

from aws_lambda_powertools.utilities.parser import Field, field_validator
from email_validator import EmailNotValidError, validate_email
from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    WithJsonSchema,
    model_serializer,
)

from reader_onboarding.access_levels import WORKSPACE_HINT, AccessLevel
from reader_onboarding.messages import damage
from reader_onboarding.messages.addresses import folded
from reader_onboarding.messages.spellings import SpeltModel, fold_key, is_absent, is_blank
from reader_onboarding.messages.times import printed_time

MAX_TEXT = 256
MAX_ENTRIES = 500
MAX_METADATA_BYTES = 8 * 1024

# Controls, line separators, direction overrides, and code points that are not characters.
# The zero-width joiners stay legal: Persian and Indic names need them.
CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class Action(StrEnum):
    CREATE = "create"
    SET = "set"
    REMOVE = "remove"
    REMOVE_GROUPS = "remove_groups"

    @property
    def onboards(self) -> bool:
        """Whether it can create a reader, and so takes a reader's details and needs an inviter."""
        match self:
            case Action.CREATE | Action.SET:
                return True
            case Action.REMOVE | Action.REMOVE_GROUPS:
                return False
            case _:
                assert_never(self)


def _action(value: object) -> Action:
    # In any of the spellings that a key may have.
    for action in Action:
        if isinstance(value, str) and fold_key(value.strip()) == fold_key(action):
            return action
    raise ValueError(f"must be one of {', '.join(Action)}")


def _plausible(moment: datetime) -> datetime:
    # A year or a date that was given as a number would be read as seconds since 1970.
    if moment < datetime(2000, 1, 1, tzinfo=UTC):
        raise ValueError("must be a time such as 2026-01-31T09:00:00Z")
    return moment


def _text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("must be text")
    text = value.strip()
    if len(text) > MAX_TEXT:
        raise ValueError(f"is longer than {MAX_TEXT} characters")
    if control := CONTROL.search(text):
        raise ValueError(f"has the control character U+{ord(control[0]):04X}")
    return text


def why_it_is_no_name(value: object) -> str | None:
    """Returns a finding for text that must not become anyone's name, or replace the one that they have."""
    if not isinstance(value, str) or len(value) > MAX_TEXT:
        return None
    name = value.strip()
    if name in damage.NO_NAME:
        return f'is "{name}", which stands for no name'
    # A garbled letter may end in what looks like a space, so that check gets the whole text.
    return (
        damage.spreadsheet_leftover_in(name) or damage.wrong_encoding_in(value) or damage.lost_letter_in(name)
    )


def _email(text: str) -> str:
    try:
        address = validate_email(text, check_deliverability=False)
    except EmailNotValidError as error:
        raise ValueError(f"is not an email address: {error}") from None
    # Look-alike forms of a domain are mapped, so that the address sent is the one the guard rails saw.
    return text if text.isascii() else address.normalized


def _flag(value: object) -> bool:
    text = str(value).strip().lower() if isinstance(value, str | bool) else ""
    if text not in ("true", "false"):
        raise ValueError("must be true or false")
    return text == "true"


def _present_entries(value: object) -> list[object]:
    if not isinstance(value, list | tuple):
        raise ValueError("must be a list")
    if len(value) > MAX_ENTRIES:
        raise ValueError(f"has more than {MAX_ENTRIES} entries")
    return [entry for entry in value if not is_blank(entry)]


def _metadata(value: dict[str, Any]) -> dict[str, Any]:
    try:
        size = len(json.dumps(value, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode())
    except ValueError:
        raise ValueError("has a number or a character that JSON cannot carry") from None
    if size > MAX_METADATA_BYTES:
        raise ValueError(f"is larger than {MAX_METADATA_BYTES // 1024} KiB")
    return value


T = TypeVar("T")
Text = Annotated[str, Field(max_length=MAX_TEXT), BeforeValidator(_text)]
_DOTS = ".\u3002\uff0e\uff61"
# Ajv has no format for an international address, so the schema checks only its outline.
_OUTLINE_OF_AN_ADDRESS = rf"^\s*[^\s@]+@[^\s@]+[{_DOTS}][^\s@]+\s*$"
Email = Annotated[Text, AfterValidator(_email), Field(json_schema_extra={"pattern": _OUTLINE_OF_AN_ADDRESS})]
Flag = Annotated[bool, BeforeValidator(_flag)]
Entries = Annotated[
    tuple[T, ...],
    Field(max_length=MAX_ENTRIES),
    BeforeValidator(_present_entries),
    AfterValidator(lambda entries: tuple(dict.fromkeys(entries))),
]
Level = Annotated[
    AccessLevel,
    BeforeValidator(AccessLevel.read),
    WithJsonSchema({"enum": [*map(int, AccessLevel), *(level.label for level in AccessLevel)]}),
]
# Order numbers make natural correlation IDs.
CorrelationId = Annotated[
    Text,
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
    WithJsonSchema(
        {"anyOf": [{"type": "string", "maxLength": MAX_TEXT}, {"type": "integer"}]}, mode="validation"
    ),
]
ActionName = Annotated[Action, BeforeValidator(_action)]
Moment = Annotated[
    AwareDatetime,
    BeforeValidator(printed_time),
    AfterValidator(_plausible),
    # From the year 2000 on, which keeps Go's zero time out.
    Field(json_schema_extra={"pattern": "^[2-9]"}),
]
Metadata = Annotated[dict[str, Any], AfterValidator(_metadata)]


class CategoryScope(SpeltModel):
    project_version_id: Text
    category_id: Text
    language_code: Text


class LanguageScope(SpeltModel):
    project_version_id: Text
    language_code: Text


# The keys of an entry, in the order in which its parts are written and compared.
ENTRY_KEYS = {
    "categories": ("project_version_id", "category_id", "language_code"),
    "languages": ("project_version_id", "language_code"),
}
SCOPE_LISTS = {
    "categories": AccessLevel.CATEGORY,
    "project_versions": AccessLevel.VERSION,
    "languages": AccessLevel.LANGUAGE,
}


def needs_its_list(level: AccessLevel) -> bool:
    """Says no for level 2, which the vendor publishes as a valid request without versions."""
    return level is not AccessLevel.VERSION


class AccessScope(SpeltModel):
    access_level: Level = Field(
        AccessLevel.NONE, description=f"0 to 8, or its name. At 0, groups govern. Note that {WORKSPACE_HINT}."
    )
    categories: Entries[CategoryScope] = Field((), validate_default=True, description="Needed at level 1.")
    project_versions: Entries[Text] = Field((), description="Version IDs, at level 2.")
    languages: Entries[LanguageScope] = Field((), validate_default=True, description="Needed at level 4.")

    @field_validator(*SCOPE_LISTS)
    @classmethod
    def _fits_the_level(cls, entries: tuple[object, ...], info: ValidationInfo) -> tuple[object, ...]:
        level, used_at = info.data.get("access_level"), SCOPE_LISTS[str(info.field_name)]
        if entries and level not in (used_at, None):
            hint = f"; {WORKSPACE_HINT}" if level is AccessLevel.WORKSPACE else ""
            raise ValueError(f"is only for access_level {used_at.value} ({used_at.label}){hint}")
        if not entries and level is used_at and needs_its_list(used_at):
            raise ValueError(f"is required at access_level {used_at.value} ({used_at.label})")
        return entries

    def entries(self) -> frozenset[tuple[str, ...]]:
        """Returns what the level's list grants, in lower case, so that two scopes can be compared."""
        grants = [
            *((each.project_version_id, each.category_id, each.language_code) for each in self.categories),
            *((version,) for version in self.project_versions),
            *((each.project_version_id, each.language_code) for each in self.languages),
        ]
        return frozenset(tuple(part.lower() for part in grant) for grant in grants)


NAMES = ("first_name", "last_name")
# What describes a reader. A removal has no use for these.
_DETAILS = (*NAMES, "access_scope", "is_sso_user", "scheme_name", "skip_sso_invitation_email", "invited_by")
# For a field that shows which other action was meant.
_NOT_USED = {
    "associated_reader_groups": "is not used by {}, which deletes the account. Did you mean remove_groups?",
    "instead_of": "is not used by the action {}. Did you mean set?",
    "delete_if_no_access": "is not used by the action {}. Did you mean remove_groups?",
}


def fields_unused_by(action: Action) -> tuple[str, ...]:
    """Returns the fields that must be absent or have their default. The schema follows this too."""
    match action:
        case Action.CREATE:
            return ("instead_of", "delete_if_no_access")
        case Action.SET:
            return ("delete_if_no_access",)
        case Action.REMOVE_GROUPS:
            return ("instead_of", *_DETAILS)
        case Action.REMOVE:
            return ("associated_reader_groups", "instead_of", "delete_if_no_access", *_DETAILS)
        case _:
            assert_never(action)


def needs_groups(action: Action) -> bool:
    match action:
        case Action.REMOVE_GROUPS:
            return True
        case Action.CREATE | Action.SET | Action.REMOVE:
            return False
        case _:
            assert_never(action)


class ReaderRequest(SpeltModel):
    """A request to create one Document360 reader, to set how they should be, or to take access away."""

    action: ActionName = Field(
        Action.CREATE, description="A field that it does not use must have its default."
    )
    email_id: Email = Field(description="The reader's email address.")
    first_name: Text | None = None
    last_name: Text | None = None
    associated_reader_groups: Entries[Text] = Field(
        (), validate_default=True, description="Reader groups, by ID or title."
    )
    access_scope: AccessScope = Field(default_factory=AccessScope, description="Overrides the groups' scope.")
    is_sso_user: Flag = False
    scheme_name: Text | None = Field(None, description="The SSO scheme, if not the default one.")
    skip_sso_invitation_email: Flag = Field(False, description="Has an effect for SSO readers only.")
    invited_by: Text | None = Field(
        None, description="A team member's ID or email. Required unless the stack has a default."
    )
    correlation_id: CorrelationId | None = Field(None, description="Returned in logs and outcome events.")
    metadata: Metadata | None = Field(None, description="Returned in outcome events. At most 8 KiB.")
    occurred_at: Moment | None = Field(None, description="When it was asked for. The newest request decides.")
    instead_of: Entries[Text] = Field(
        (), description="For set: groups to leave, unless they are in `groups`."
    )
    delete_if_no_access: Flag = Field(
        False, description="For remove_groups: delete the reader if no group and no scope would be left."
    )

    @classmethod
    def counts_as_absent(cls, field: str, value: object) -> bool:
        return is_absent(value) or (field in NAMES and why_it_is_no_name(value) is not None)

    @field_validator("*")
    @classmethod
    def _fits_the_action(cls, value: object, info: ValidationInfo) -> object:
        action, field = info.data.get("action"), str(info.field_name)
        if action is None:
            return value
        # A producer with one type for all actions sends the default of each field that it does not use.
        is_set = value.access_level if isinstance(value, AccessScope) else value
        if is_set and field in fields_unused_by(action):
            raise ValueError(_NOT_USED.get(field, "is not used by the action {}").format(action))
        if not is_set and field == "associated_reader_groups" and needs_groups(action):
            raise ValueError(f"is required with the action {action}")
        return value

    # With a return type, pydantic would describe that type in the schema, in place of the fields.
    @model_serializer(mode="wrap")
    def _as_a_message(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """Leaves out the defaults that would make the message invalid, or give it another meaning."""
        left_out: tuple[str, ...]
        match self.action:
            case Action.CREATE:
                left_out = ("instead_of",)
            case Action.SET:
                left_out = () if self.gives_a_scope else ("access_scope",)
            case Action.REMOVE | Action.REMOVE_GROUPS:
                left_out = ("instead_of", *_DETAILS)
            case _:
                assert_never(self.action)
        return {name: value for name, value in dump(self).items() if name not in left_out}

    @property
    def gives_a_scope(self) -> bool:
        """Whether the message has an access level, even if that is the default of 0."""
        return "access_level" in self.access_scope.model_fields_set

    @property
    def removes(self) -> bool:
        """Whether its action is one of the removals."""
        return not self.action.onboards

    @property
    def only_takes(self) -> bool:
        """Whether it invites nobody: it is a removal, or a `set` with groups to leave and nothing to give."""
        gives_access = self.associated_reader_groups or self.access_scope.access_level
        return self.removes or (bool(self.instead_of) and not gives_access)

    def fingerprint(self) -> str:
        """Returns a digest that is equal for equal requests. The ledger stores it, so it must not change."""
        meaning: list[object] = [
            folded(self.email_id),
            self.first_name,
            self.last_name,
            sorted({group.casefold() for group in self.associated_reader_groups}),
            self.access_scope.access_level.value,
            sorted(self.access_scope.entries()),
            self.is_sso_user,
            self.scheme_name,
            self.skip_sso_invitation_email,
            (self.invited_by or "").casefold(),
        ]
        match self.action:
            case Action.CREATE:
                # A create's fingerprint has no action, as in record format 1.
                pass
            case Action.SET:
                leaves = sorted({group.casefold() for group in self.instead_of})
                meaning += [self.action, leaves, self.gives_a_scope]
            case Action.REMOVE | Action.REMOVE_GROUPS:
                meaning.append(self.action)
            case _:
                assert_never(self.action)
        if self.delete_if_no_access:
            meaning.append("delete_if_no_access")
        return hashlib.sha256(json.dumps(meaning).encode()).hexdigest()[:32]
