"""Reading the dead-letter queue, which SQS only allows by receiving from it, and emptying it."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple

from botocore.exceptions import BotoCoreError, ClientError

from reader_onboarding.aws.queues import attribute_size
from reader_onboarding.operations.batches import batches, call_batch
from reader_onboarding.operations.dead_letter import DeadLetter

if TYPE_CHECKING:
    from mypy_boto3_sqs import SQSClient

# A letter is hidden for this long, and that is renewed while the command runs. So it returns soon after.
HOLD_SECONDS = 55
RENEW_AFTER = 20
# A poll can come back empty though letters wait. So polling goes on while SQS counts more than we have.
FEWEST_EMPTY_POLLS, MOST_EMPTY_POLLS = 2, 10
# As many as a boto3 client has connections, less one for the command itself.
THREADS = 9


class NotDone(Exception):
    """SQS refused some entries of a batch. Their letters are still on the queue."""


class _Replay(NamedTuple):
    letter: DeadLetter
    # For SendMessageBatch.
    entry: dict[str, Any]

    @property
    def size(self) -> int:
        attributes = self.entry["MessageAttributes"].items()
        return len(self.entry["MessageBody"].encode()) + sum(attribute_size(*each) for each in attributes)


def _unwatched(steps: int) -> None:
    """Stands in for a progress bar."""


class DeadLetters:
    def __init__(self, client: "SQSClient", queue_url: str, dead_letter_url: str, bulk_url: str) -> None:
        self._client = client
        self._queue_url = queue_url
        self._bulk_url = bulk_url
        self._url = dead_letter_url
        # After `held`: about how many more letters are on the queue. None if its depth may not be read.
        self.hidden: int | None = None

    @contextmanager
    def held(self, progress: Callable[[int], object] = _unwatched) -> Iterator[list[DeadLetter]]:
        """Yields every letter that can be received, oldest first. Those not deleted are put back."""
        letters: dict[str, DeadLetter] = {}
        finished = threading.Event()
        keeper = threading.Thread(target=self._keep_hidden, args=[letters, finished], daemon=True)
        keeper.start()
        try:
            self._receive_all(letters, progress)
            yield sorted(
                letters.values(), key=lambda letter: (letter.failure["failed_at"], letter.sent_at or 0)
            )
        finally:
            finished.set()
            keeper.join()
            self._hide(letters, 0)

    def send_back(
        self,
        replays: Sequence[tuple[DeadLetter, str]],
        progress: Callable[[int], object] = _unwatched,
        *,
        as_new: bool = False,
    ) -> None:
        """Sends each body to its letter's queue.

        A letter is deleted once its bodies are sent: an interruption repeats a message, and loses none.
        """
        unsent = Counter(letter for letter, _ in replays)
        by_queue: dict[str, list[_Replay]] = {}
        for letter, body in replays:
            url = self._bulk_url if letter.came_from(self._bulk_url) else self._queue_url
            by_queue.setdefault(url, []).append(_Replay(letter, letter.replay_entry(body, as_new=as_new)))
        codes = []
        for url, entries in by_queue.items():
            for batch in batches(entries, lambda each: each.size):
                answers = list(
                    call_batch(self._client.send_message_batch, url, batch, lambda each: each.entry)
                )
                codes += [each.error for each in answers if each.error]
                sent = [each.item.letter for each in answers if not each.error]
                unsent.subtract(sent)
                self.delete([letter for letter in dict.fromkeys(sent) if not unsent[letter]], progress)
        if codes:
            raise NotDone(f"SQS refused to send {len(codes):,} ({codes[0]})")

    def delete(self, letters: Sequence[DeadLetter], progress: Callable[[int], object] = _unwatched) -> None:
        codes = []
        for batch in batches(letters):
            for answer in call_batch(self._client.delete_message_batch, self._url, batch, _handle):
                answer.item.deleted = not answer.error
                if answer.error:
                    codes.append(answer.error)
            progress(len(batch))
        if codes:
            raise NotDone(f"SQS refused to delete {len(codes):,} ({codes[0]})")

    def _receive_all(self, letters: dict[str, DeadLetter], progress: Callable[[int], object]) -> None:
        empty_polls = 0
        while empty_polls < MOST_EMPTY_POLLS:
            known = len(letters)
            answer = self._client.receive_message(
                QueueUrl=self._url,
                MaxNumberOfMessages=10,
                WaitTimeSeconds=1 if empty_polls < FEWEST_EMPTY_POLLS else 2,
                VisibilityTimeout=HOLD_SECONDS,
                MessageAttributeNames=["All"],
                MessageSystemAttributeNames=["All"],
            )
            for each in answer.get("Messages", []):
                # One that is received again has a new receipt handle.
                letters.setdefault(each["MessageId"], DeadLetter(each)).received = each
            progress(len(letters) - known)
            empty_polls = empty_polls + 1 if len(letters) == known else 0
            if empty_polls >= FEWEST_EMPTY_POLLS and not self._more_to_receive(len(letters), empty_polls):
                return

    def _more_to_receive(self, have: int, empty_polls: int) -> bool:
        try:
            counts = self._client.get_queue_attributes(
                QueueUrl=self._url,
                AttributeNames=["ApproximateNumberOfMessages", "ApproximateNumberOfMessagesNotVisible"],
            )["Attributes"]
        except ClientError:
            self.hidden = None
            return empty_polls < 2 * FEWEST_EMPTY_POLLS
        self.hidden = max(0, sum(map(int, counts.values())) - have)
        return bool(self.hidden and int(counts["ApproximateNumberOfMessages"]))

    def _keep_hidden(self, letters: dict[str, DeadLetter], finished: threading.Event) -> None:
        took = 0.0
        while not finished.wait(max(0, RENEW_AFTER - took)):
            started = time.monotonic()
            self._hide(letters, HOLD_SECONDS)
            took = time.monotonic() - started

    def _hide(self, letters: dict[str, DeadLetter], seconds: int) -> None:
        def change(batch: list[DeadLetter]) -> None:
            entries: Any = [
                {"Id": str(index), "VisibilityTimeout": seconds} | _handle(letter)
                for index, letter in enumerate(batch)
            ]
            # A letter that this fails for becomes visible by itself.
            with suppress(BotoCoreError, ClientError):
                self._client.change_message_visibility_batch(QueueUrl=self._url, Entries=entries)

        with ThreadPoolExecutor(THREADS) as pool:
            list(pool.map(change, batches(each for each in list(letters.values()) if not each.deleted)))


def _handle(letter: DeadLetter) -> dict[str, Any]:
    return {"ReceiptHandle": letter.received["ReceiptHandle"]}
