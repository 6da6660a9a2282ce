"""The outcome event that tells a producer what became of a message."""

import uuid
from typing import Any, Literal

from aws_lambda_powertools.utilities.parser import BaseModel, Field
from pydantic import ConfigDict

from reader_onboarding.messages.models import Action
from reader_onboarding.messages.parsing import Echo
from reader_onboarding.outcomes import OWN_SCOPE, Done, Failed, Reason, Success


class OutcomeEvent(BaseModel):
    """The `detail` of an outcome event."""

    model_config = ConfigDict(
        defer_build=True, json_schema_extra=lambda schema: schema["required"].insert(0, "version")
    )

    version: Literal[1] = 1
    id: str = Field(description="The same each time this outcome of this message is published.")
    outcome: Success | Reason = Field(description="The success, or the reason for the dead letter.")
    reason: Reason | None = Field(description="Null on success.")
    detail: str | None = Field(
        description="Why it failed, in words. Null on success, unless a scope remains."
    )
    email: str | None = Field(description="Null if the message had no valid address.")
    reader_id: str | None = Field(description="Null if there is no such reader, or it was not looked for.")
    message_id: str = Field(description="The SQS message ID.")
    correlation_id: str | None
    metadata: dict[str, Any] | None
    action: Action = Field(
        Action.CREATE, description="The message's, or `remove` if `delete_if_no_access` deleted the reader."
    )
    scope_overrides_groups: bool = Field(
        False, description="The reader has a scope of their own, which overrides the groups given or taken."
    )
    warnings: tuple[str, ...] = Field(
        (), description="Such as a step that Document360 skipped, or a group to leave that is gone."
    )
    information: tuple[str, ...] = Field((), description="Document360's other remarks on a success.")
    withheld_groups: tuple[str, ...] = Field(
        (), description="IDs of groups that a newer removal kept from it."
    )
    taken_groups: tuple[str, ...] = Field((), description="IDs of the groups that the reader lost by it.")
    given_groups: tuple[str, ...] = Field(
        (), description="IDs of the groups that the reader got by it, with an invitation too."
    )
    stack: str | None = Field(None, description="The name of the stack that published it.")

    @classmethod
    def of(
        cls, result: Done | Failed, message_id: str, echo: Echo, stack: str | None = None
    ) -> "OutcomeEvent":
        outcome = result.reason if isinstance(result, Failed) else result.earlier or result.outcome
        fields: dict[str, Any]
        if isinstance(result, Failed):
            fields = {
                "reason": result.reason,
                "detail": _encodable(result.detail),
                "scope_overrides_groups": result.detail.startswith(OWN_SCOPE),
            }
        else:
            fields = {
                "reason": None,
                "detail": OWN_SCOPE if result.own_scope else None,
                "scope_overrides_groups": result.own_scope,
                "withheld_groups": result.withheld,
                "warnings": tuple(map(_encodable, result.warnings)),
                "information": tuple(map(_encodable, result.information)),
            }
        return cls(
            id=str(uuid.uuid5(uuid.NAMESPACE_URL, f"reader-onboarding:{message_id}:{outcome}")),
            outcome=outcome,
            email=echo.email_id,
            reader_id=result.reader_id,
            message_id=message_id,
            correlation_id=echo.correlation_id,
            metadata=echo.metadata,
            action=Action.REMOVE if outcome is Success.REMOVED else echo.action,
            taken_groups=result.taken,
            given_groups=result.given,
            stack=stack,
            **fields,
        )

    @property
    def detail_type(self) -> str:
        """Whoever subscribes to "Reader Onboarding Succeeded" must never take a removal for a new reader."""
        ending = "Failed" if self.reason else "Succeeded"
        if self.outcome in (Success.CANCELLED, Success.SUPERSEDED):
            ending = self.outcome.title()
        return f"Reader {'Onboarding' if self.action.onboards else 'Offboarding'} {ending}"


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
