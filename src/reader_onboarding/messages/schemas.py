"""The JSON Schemas of the message and the event. Run as a module, it writes them to a folder."""

import json
import sys
from pathlib import Path

from reader_onboarding.messages.event import OutcomeEvent
from reader_onboarding.messages.models import ReaderRequest


def schema_files() -> dict[str, str]:
    schemas = {
        "message.schema.json": ReaderRequest.model_json_schema(),
        "event.schema.json": OutcomeEvent.model_json_schema(mode="serialization"),
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {name: json.dumps(dialect | schema, indent=2) + "\n" for name, schema in schemas.items()}


if __name__ == "__main__":
    for name, text in schema_files().items():
        Path(sys.argv[1], name).write_text(text)
