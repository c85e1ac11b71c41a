"""The JSON topics: device events go out through the outbox, and command topics come in to the desk."""

import json
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeVar

from gateway.device.desk import Ask
from gateway.device.diagnostics import Diagnostics
from gateway.device.events import Added, Event, FaultMemory, Notice, Reading, Removed, Result, State
from gateway.mqtt import payloads
from gateway.mqtt.broker import Broker
from gateway.mqtt.message import Incoming, Message, Refusal
from gateway.mqtt.outbox import Letter, Outbox
from gateway.mqtt.payloads import encode
from gateway.mqtt.retained import Retained
from gateway.mqtt.session import Session
from gateway.mqtt.topics import BACKLOG_SUFFIX, Topics
from gateway.store.spool import NOTICES, READINGS

_MAX_PASSING = 1000
_RETRY_REFUSED_S = 10.0
_RETAINED_FACT = "retained topics"
_FAULTS_FACT = "faults of "

T = TypeVar("T")


@dataclass(frozen=True)
class _ReplyTo:
    topic: str
    correlation: bytes | None


class Uplink:
    """It outlives its sessions, so nothing is lost when a reload changes the broker."""

    def __init__(self, topics: Topics, outbox: Outbox, run: str, submit: Callable[[Ask], None]) -> None:
        self.topics = topics
        self.session: Session | None = None
        self._outbox, self._run, self._submit = outbox, run, submit
        self._recorded_topics = [str(topic) for topic in self._fact(_RETAINED_FACT, list)]
        self.retained = Retained(self._recorded_topics, self._wake)
        self.retained.set(topics.status, encode(payloads.status(run, 0, None, None)))
        self._listeners: dict[str, Callable[[Incoming], None]] = {}
        self._subscriptions: tuple[str, ...] = (topics.commands, topics.status)
        # Responses and diagnostics are of use only for a while. When there are too many, the oldest go.
        self._passing: deque[Message] = deque(maxlen=_MAX_PASSING)
        self._fault_notices: dict[str, list[tuple[str, bytes]]] = {}
        self._announce_at = math.inf
        outbox.on_ready = self._wake

    def connect(self, broker: Broker, on_bug: Callable[[], None]) -> None:
        self.session = Session(broker, self, on_bug)
        self.session.start()

    def disconnect(self, timeout_s: float) -> None:
        if self.session:
            self.session.stop(timeout_s)

    def move_to(self, topics: Topics) -> None:
        """Between sessions: take everything retained to another prefix."""
        old, self.topics = self.topics, topics
        self._subscriptions = (topics.commands, topics.status, *self._listeners)
        self.retained.move(f"{old.prefix}/", f"{topics.prefix}/")

    def listen(self, topic: str, handler: Callable[[Incoming], None] | None) -> None:
        """Have `handler` called, on the session's thread, with what is published on `topic`."""
        self._listeners = {t: h for t, h in {**self._listeners, topic: handler}.items() if h}
        self._subscriptions = (self.topics.commands, self.topics.status, *self._listeners)
        self._wake()

    def fault_memory(self, device: str) -> Mapping[str, Any]:
        return self._fact(_FAULTS_FACT + device, dict)

    def record_retained(self) -> None:
        """Once all devices are announced. The next run can then clear the topics that it no longer has."""
        self.retained.clear_left_over()
        if (topics := self.retained.topics) != self._recorded_topics:
            self._recorded_topics = topics
            self._outbox.put_synced((), {_RETAINED_FACT: json.dumps(topics)})

    def report_status(self, clock_problem: str | None, store_problem: str | None) -> None:
        body = payloads.status(self._run, self._outbox.dropped, clock_problem, store_problem)
        self.retained.set(self.topics.status, encode(body))

    def report_diagnostics(self, figures: Diagnostics) -> None:
        if self.session and self.session.is_connected:
            self._pass_on(Message(self.topics.diagnostics, encode(payloads.diagnostics(figures, self._run))))

    def handle(self, event: Event) -> None:
        device, topic_of = event.device, self.topics.of
        match event:
            case Reading():
                self._outbox.put(
                    READINGS, topic_of(device, "telemetry"), encode(payloads.telemetry(event, self._run))
                )
            case State():
                self.retained.set(topic_of(device, "state"), encode(payloads.state(event)))
            case Notice():
                self._notice(event)
            case FaultMemory():
                facts = {_FAULTS_FACT + device: json.dumps(event.content)}
                self._outbox.put_synced(self._fault_notices.pop(device, ()), facts)
            case Result():
                self._result(event)
            case Added():
                self.retained.set(topic_of(device, "meta"), encode(payloads.meta(event.setup)))
            case Removed():
                self.retained.clear(topic_of(device, "meta"))
                self.retained.clear(topic_of(device, "state"))
                self._outbox.put_synced((), {_FAULTS_FACT + device: None})

    def _fact(self, name: str, kind: type[T]) -> T:
        """Empty if it was never saved, or the disk has damaged it."""
        with suppress(KeyError, ValueError):
            if isinstance(fact := json.loads(self._outbox.facts[name]), kind):
                return fact
        return kind()

    def _notice(self, event: Notice) -> None:
        notice = (self.topics.of(event.device, "event"), encode(payloads.notice(event, self._run)))
        if event.fault:  # saved together with the memory that follows it, so that a crash cannot part them
            self._fault_notices.setdefault(event.device, []).append(notice)
        elif event.type == "failsafe":
            self._outbox.put_synced([notice], {})
        else:
            self._outbox.put(NOTICES, *notice)

    def _result(self, event: Result) -> None:
        topic, payload = self.topics.of(event.device, "result"), encode(payloads.result(event))
        reply_to = event.reply_to if isinstance(event.reply_to, _ReplyTo) else None
        if event.verdict.code == "interrupted" and not reply_to:  # the journal will not bring it up again
            self._outbox.put_synced([(topic, payload)], {})
        elif reply_to and reply_to.topic == topic:
            self._outbox.put(NOTICES, topic, payload, reply_to.correlation)
        else:
            self._outbox.put(NOTICES, topic, payload)
            if reply_to:
                self._pass_on(Message(reply_to.topic, payload, correlation=reply_to.correlation))

    def _pass_on(self, message: Message) -> None:
        self._passing.append(message)
        self._wake()

    def _wake(self) -> None:
        if session := self.session:
            session.wake()

    # What follows is the session's view.

    @property
    def subscriptions(self) -> Sequence[str]:
        return self._subscriptions

    def will(self) -> Message:
        return Message(self.topics.status, encode(payloads.OFFLINE), retain=True)

    def connected(self) -> None:
        self.retained.send_again()

    def disconnected(self) -> None:
        self._outbox.take_back()

    def received(self, incoming: Incoming) -> None:
        if command := self.topics.parse_command(incoming.topic):
            response = incoming.response_topic
            reply_to = (
                _ReplyTo(response, incoming.correlation)
                if response and self.topics.may_respond_on(response)
                else None
            )
            time_to_live_s = math.inf if incoming.time_to_live_s is None else incoming.time_to_live_s
            self._submit(
                Ask(
                    *command,
                    incoming.payload,
                    "mqtt",
                    reply_to,
                    incoming.retained,
                    incoming.age_s,
                    time_to_live_s,
                )
            )
        elif incoming.topic == self.topics.status:
            # In a cluster, the will of our last connection can come after the greeting of this one.
            if not incoming.retained and incoming.payload == self.will().payload:
                self.retained.send_again(lambda topic: topic == self.topics.status)
        elif listener := self._listeners.get(incoming.topic):
            listener(incoming)

    def take(self, now: float, may_be_backlog: bool) -> Message | None:
        if now >= self._announce_at:
            self._announce_at = math.inf
            self.retained.send_again()
        if message := self.retained.take() or (self._passing.popleft() if self._passing else None):
            return message
        letter = self._outbox.take(now, may_be_backlog)
        if letter and letter.is_late and not letter.topic.endswith(BACKLOG_SUFFIX):
            letter.topic += BACKLOG_SUFFIX
        return letter

    def next_due(self) -> float:
        return self._outbox.next_due()

    def settled(self, message: Message, refusal: Refusal | None) -> None:
        may_yet_work = refusal is not None and not refusal.is_final
        if isinstance(message, Letter):
            self._outbox.settle(message, keep=may_yet_work, is_lost=refusal is not None)
        elif message.retain:
            self.retained.settle(message)
            if may_yet_work and message.payload:
                self._announce_at = min(self._announce_at, monotonic() + _RETRY_REFUSED_S)
