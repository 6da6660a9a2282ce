"""The published schemas are a contract: what passes them, the function can read."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from pydantic.alias_generators import to_camel, to_pascal

from reader_onboarding.access_levels import AccessLevel
from reader_onboarding.messages.models import Action, ReaderRequest
from reader_onboarding.messages.parsing import validate
from reader_onboarding.messages.schemas import schema_files

SCHEMAS = Path(__file__).parents[2] / "docs/schemas"
MESSAGE = json.loads((SCHEMAS / "message.schema.json").read_text())
ADA = {"email": "ada@example.com"}

passes_the_schema = Draft202012Validator(MESSAGE).is_valid


def passes_the_parser(message):
    return isinstance(validate(message, None), ReaderRequest)


def test_the_published_schemas_are_current():
    assert {path.name: path.read_text() for path in SCHEMAS.iterdir()} == schema_files(), "run `make schemas`"


@st.composite
def objects(draw, fields, most):
    """An object with a few of those fields, in any spelling. Each may be blank."""
    names = draw(st.lists(st.sampled_from(sorted(fields)), max_size=most, unique=True))
    spell = st.sampled_from([str, to_camel, to_pascal])
    return {draw(spell)(name): draw(fields[name] | st.sampled_from([None, "", " "])) for name in names}


def lists_of(entry):
    return st.sampled_from([[entry], [], [""], [None, entry]])


LANGUAGE = {"project_version_id": "v1", "language_code": "en"}
SCOPE_LISTS = {
    "categories": lists_of(LANGUAGE | {"categoryId": "c"}) | lists_of(LANGUAGE),
    "project_versions": lists_of("v1"),
    "languages": lists_of(LANGUAGE) | lists_of(LANGUAGE | {"language_code": " "}),
}
LEVELS = st.sampled_from([0, 1, 2, 4, *map(int, AccessLevel), *(each.label for each in AccessLevel), None])
SCOPES = st.builds(lambda level, lists: {"accessLevel": level} | lists, LEVELS, objects(SCOPE_LISTS, 2))
FIELDS = {
    "first_name": st.just("Ada"),
    "last_name": st.just("King"),
    "associated_reader_groups": lists_of("Pro"),
    "access_scope": SCOPES | st.just({}),
    "is_sso_user": st.booleans(),
    "scheme_name": st.just("Okta"),
    "skip_sso_invitation_email": st.booleans(),
    "invited_by": st.just("owner@example.com"),
    "correlation_id": st.sampled_from(["order-1", 1]),
    "metadata": st.sampled_from([{}, {"plan": "gold"}]),
    "occurred_at": st.sampled_from(["2026-03-11T18:05:30Z", "0001-01-01T00:00:00Z"]),
    "instead_of": lists_of("Trial"),
    "delete_if_no_access": st.booleans(),
}
NAMED_ACTIONS = [{key: each.value} for each in Action for key in ("action", "Action")]
ACTIONS = st.sampled_from([{}, {"action": None}, *NAMED_ACTIONS])


def test_the_property_test_has_every_field():
    assert {"action", "email_id", *FIELDS} == ReaderRequest.model_fields.keys()


@settings(max_examples=600)
@given(ACTIONS, st.sampled_from([{}, {"groups": ["Pro"]}]), objects(FIELDS, 3))
def test_the_schema_and_the_parser_agree_on_which_fields_each_action_takes(action, groups, fields):
    message = ADA | action | groups | fields
    assert passes_the_schema(message) == passes_the_parser(message)


@given(SCOPES)
def test_the_schema_and_the_parser_agree_on_which_list_each_level_takes(scope):
    message = ADA | {"access_scope": scope}
    assert passes_the_schema(message) == passes_the_parser(message)


@pytest.mark.parametrize(
    "message",
    [
        ADA | {"action": "remove", "groups": ["Pro"]},
        ADA | {"action": "remove_groups"},
        ADA | {"instead_of": ["Pro"]},
        ADA | {"gruops": []},
        ADA | {"groups": ["g"] * 501},
        ADA | {"groups": "Pro"},
        {"first_name": "Ada"},
        {"email": None},
        {"email": "ada"},
        {"email": "Ada <ada@example.com>"},
    ],
)
def test_the_schema_refuses(message):
    assert not passes_the_schema(message)


@pytest.mark.parametrize(
    "email", ["jörg@bücher.de", "用户@例子.广告", "用户@例子。广告", " o'brien+kb@example.com "]
)
def test_an_international_address_passes_the_schema(email):
    assert passes_the_schema({"emailId": email, "email": None})


def nodes_of(value):
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for each in value:
            yield from nodes_of(each)


@pytest.mark.parametrize("path", sorted(SCHEMAS.iterdir()), ids=lambda path: path.name)
def test_a_schema_has_none_of_what_has_kept_ajvs_strict_mode_from_compiling_it(path):
    for node in nodes_of(json.loads(path.read_text())):
        properties = node.get("properties", {})
        assert node.get("format") in (None, "date-time")
        assert set(node.get("required", [])) <= properties.keys()
        assert not [
            key for key in properties for each in node.get("patternProperties", ()) if re.search(each, key)
        ]


def test_no_pattern_has_an_escape_that_go_and_php_lack():
    assert "\\u" not in schema_files()["message.schema.json"]
