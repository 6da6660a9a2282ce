"""Many items of the table, read in batches. For the command only: the function's role cannot do this."""

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from reader_onboarding.aws.table import DynamoTable, Item, decode

if TYPE_CHECKING:
    from mypy_boto3_dynamodb import DynamoDBClient

KEYS_A_CALL = 100


class BatchedTable(DynamoTable):
    """Answers from what was loaded, and from the table for any other key."""

    def __init__(self, client: "DynamoDBClient", name: str) -> None:
        super().__init__(client, name)
        self._loaded: dict[str, Any] = {}

    def load(self, keys: Iterable[str]) -> None:
        """Replaces what was loaded before. Takes at most `KEYS_A_CALL` keys."""
        self._loaded = {}
        loaded: dict[str, Any] = dict.fromkeys(keys)
        wanted: Any = {self._name: {"Keys": [{"pk": {"S": key}} for key in loaded], "ConsistentRead": True}}
        pause = 0.05
        while True:
            answer = self._client.batch_get_item(RequestItems=wanted)
            loaded |= {item["pk"]["S"]: item for item in answer["Responses"].get(self._name, [])}
            # Each call returns at least one item or raises, so this ends.
            if not (wanted := answer.get("UnprocessedKeys")):
                break
            pause = min(2, pause * 2)
            time.sleep(pause)
        self._loaded = loaded

    def read(self, key: str) -> Item | None:
        return decode(self._loaded[key]) if key in self._loaded else super().read(key)
