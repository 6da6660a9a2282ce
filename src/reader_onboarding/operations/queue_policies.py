"""Whether a queue's policy still admits the sources in the stack's parameters.

A queue has one policy, and another template or tool replaces it with no error. This is no full evaluation:
a Deny is not read, and a condition on anything but the source is taken to hold.
"""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple


class Source(NamedTuple):
    name: str
    # A service's name, or an account's ID.
    principal: str
    # The condition keys that its requests have, in lower case.
    context: dict[str, str]


_KEYS = ("aws:sourcearn", "aws:sourceaccount", "aws:sourceowner", "aws:principalaccount")


def sources_in(parameters: Mapping[str, str]) -> Iterator[Source]:
    for name, service in (("SourceTopicArn", "sns"), ("SourceRuleArns", "events")):
        for arn in filter(None, parameters.get(name, "").split(",")):
            account = arn.split(":")[4]
            context = {"aws:sourcearn": arn, "aws:sourceaccount": account, "aws:sourceowner": account}
            yield Source(arn, f"{service}.amazonaws.com", context)
    for account in filter(None, parameters.get("SenderAccountIds", "").split(",")):
        yield Source(f"the account {account}", account, {"aws:principalaccount": account})


def admits(policy: dict[str, Any], queue_arn: str, source: Source) -> bool:
    return any(
        statement.get("Effect") == "Allow"
        and _matches("sqs:sendmessage", [each.lower() for each in _listed(statement.get("Action"))])
        and _matches(queue_arn, statement.get("Resource", "*"))
        and _names(statement.get("Principal"), source)
        and _conditions_hold(statement.get("Condition", {}), source)
        for statement in _listed(policy.get("Statement"))
    )


def _names(principal: Any, source: Source) -> bool:
    kinds = principal.values() if isinstance(principal, dict) else [principal]
    for name in (each for kind in kinds for each in _listed(kind)):
        # AWS stores an account's ID as the ARN of its root.
        if name in ("*", source.principal) or name.endswith(f":iam::{source.principal}:root"):
            return True
    return False


def _conditions_hold(conditions: dict[str, dict[str, Any]], source: Source) -> bool:
    for operator, wanted in conditions.items():
        for key, patterns in wanted.items():
            if key.lower() not in _KEYS or not operator.endswith(("Equals", "Like")):
                continue
            value = source.context.get(key.lower())
            matches = value is not None and _matches(value, patterns)
            holds = not matches if "Not" in operator else matches
            if not holds:
                return False
    return True


def _matches(value: str, patterns: Any) -> bool:
    return any(fnmatchcase(value, str(each)) for each in _listed(patterns))


def _listed(value: Any) -> list[Any]:
    """A policy may have one value in place of a list."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]
