"""The JSON Schemas of the message and the event. Run as a module, it writes them to a folder.

Both must compile in Ajv's strict mode.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.messages import models
from reader_onboarding.messages.event import OutcomeEvent
from reader_onboarding.messages.keys import BLANK, Schema, with_a_value, with_no_value_but
from reader_onboarding.messages.models import SCOPE_LISTS, AccessScope, Action, ReaderRequest
from reader_onboarding.messages.spellings import SpeltModel

_NOT_SET = {"$ref": "#/$defs/NotSet"}
_FILLED_LIST = {"$ref": "#/$defs/FilledList"}
_DEFINITIONS = {
    "NotSet": {"anyOf": [{"const": False}, BLANK, {"type": "array", "items": BLANK}]},
    "FilledList": {"type": "array", "contains": {"not": BLANK}},
}


def schema_files() -> dict[str, str]:
    schemas = {
        "message.schema.json": _message_schema(),
        "event.schema.json": OutcomeEvent.model_json_schema(mode="serialization"),
    }
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return {
        name: json.dumps(dialect | schema, indent=2, ensure_ascii=False) + "\n"
        for name, schema in schemas.items()
    }


def _message_schema() -> Schema:
    schema = ReaderRequest.model_json_schema()
    schema["allOf"] += _rules_of_the_actions()
    schema["$defs"]["AccessScope"]["allOf"] = list(_rules_of_the_levels())
    schema["$defs"] |= _DEFINITIONS
    return schema


def _rules_of_the_actions() -> Iterator[Schema]:
    no_scope = {"anyOf": [BLANK, _is(AccessScope, "access_level", [0, AccessLevel.NONE.label])]}
    for action in Action:
        rules = [
            with_no_value_but(field, no_scope if field == "access_scope" else _NOT_SET)
            for field in models.fields_unused_by(action)
        ]
        if models.needs_groups(action):
            rules.append(with_a_value("associated_reader_groups", _FILLED_LIST))
        yield {"if": _is(ReaderRequest, "action", [action.value]), "then": {"allOf": rules}}


def _rules_of_the_levels() -> Iterator[Schema]:
    for name, level in SCOPE_LISTS.items():
        rule = {"if": _is(AccessScope, "access_level", [level.value, level.label])}
        if models.needs_its_list(level):
            rule["then"] = with_a_value(name, _FILLED_LIST)
        yield rule | {"else": with_no_value_but(name, _NOT_SET)}


def _is(model: type[SpeltModel], field: str, values: list[object]) -> Schema:
    """Matches an object whose field has one of these values, if only by default."""
    if model.model_fields[field].default in values:
        return with_no_value_but(field, {"anyOf": [{"enum": values}, BLANK]})
    return with_a_value(field, {"enum": values})


if __name__ == "__main__":
    for name, text in schema_files().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
