"""Takes the person out of text that goes into the ledger."""

import re
from dataclasses import replace

from reader_onboarding.messages.models import ReaderRequest
from reader_onboarding.observability import without_emails
from reader_onboarding.outcomes import Done, Failed, Outcome


def anonymous(outcome: Outcome, request: ReaderRequest) -> Outcome:
    def clean(text: str) -> str:
        text = without_emails(text)
        for name in filter(None, (request.first_name, request.last_name)):
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", "[name]", text, flags=re.IGNORECASE)
        return text

    match outcome:
        case Failed(detail=detail):
            return replace(outcome, detail=clean(detail))
        case Done(warnings=warnings, information=information):
            return replace(
                outcome, warnings=tuple(map(clean, warnings)), information=tuple(map(clean, information))
            )
    return outcome
