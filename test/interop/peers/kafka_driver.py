"""Confluent's Kafka client behind lines of JSON: {"action", "args"} gets {"rows"} or {"error"}."""

import datetime
import decimal
import json
import sys
import time
import traceback

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewPartitions, NewTopic
from confluent_kafka.schema_registry import SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroDeserializer, AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

BASE = {"bootstrap.servers": sys.argv[1], "log_level": 0, "enable.metrics.push": False}
transactions = {}


def administer(call):
    admin = AdminClient(BASE)
    for future in call(admin).values():
        future.result(60)


def await_partitions(topic, count):
    admin = AdminClient(BASE)
    while sum(p.leader >= 0 for p in admin.list_topics(topic, 60).topics[topic].partitions.values()) < count:
        time.sleep(0.02)


def create(topic, partitions=1, config={}):
    administer(lambda admin: admin.create_topics([NewTopic(topic, partitions, config=config)]))
    await_partitions(topic, partitions)


def drop(topic):
    administer(lambda admin: admin.delete_topics([topic]))
    while topic in AdminClient(BASE).list_topics(timeout=60).topics:
        time.sleep(0.02)


def grow(topic, partitions):
    administer(lambda admin: admin.create_partitions([NewPartitions(topic, partitions)]))
    await_partitions(topic, partitions)


def trim(topic, before):
    administer(lambda admin: admin.delete_records([TopicPartition(topic, 0, before)]))


def send(producer, topic, messages):
    """A message is its value, or the keyword arguments of `produce`. A value of {"hex": …} is bytes."""
    errors = []
    for message in messages:
        fields = dict(message) if isinstance(message, dict) else {"value": message}
        if isinstance(fields.get("value"), dict):
            fields["value"] = bytes.fromhex(fields["value"]["hex"])
        if "headers" in fields:
            fields["headers"] = [tuple(header) for header in fields["headers"]]
        producer.produce(topic, on_delivery=lambda error, _: error and errors.append(error), **fields)
    if producer.flush(120) or errors:
        raise RuntimeError(f"not delivered: {errors[:1]}")


def produce(topic, messages, config={}):
    send(Producer({**BASE, "enable.idempotence": True, "retry.backoff.ms": 20, **config}), topic, messages)


def numbered(topic, start, count, partitions=1):
    for first in range(start, start + count, 50_000):
        ids = range(first, min(first + 50_000, start + count))
        values = ((n, json.dumps({"id": n, "kind": f"k{n % 7}", "amount": n % 100})) for n in ids)
        produce(topic, ({"value": value, "partition": n % partitions} for n, value in values))


def transact(topic, messages, end):
    """`end` is commit, abort, or open to leave the transaction for the next call."""
    if topic not in transactions:
        producer = Producer({**BASE, "transactional.id": topic})
        producer.init_transactions(60)
        transactions[topic] = (producer, "commit")
    producer, last = transactions[topic]
    if last != "open":
        producer.begin_transaction()
    send(producer, topic, messages)
    if end != "open":
        getattr(producer, f"{end}_transaction")(60)
    transactions[topic] = (producer, end)


def produce_avro(topic, registry, schema, records):
    """Each record is a Python expression, since JSON has no exact longs, decimals or times."""
    serialize = AvroSerializer(SchemaRegistryClient({"url": registry}), json.dumps(schema))
    context = SerializationContext(topic, MessageField.VALUE)
    names = {"Decimal": decimal.Decimal, **vars(datetime)}
    produce(topic, [serialize(eval(record, names), context) for record in records])


def consume(topic, registry=None):
    """Partition, key, value and headers of each message. An Avro value is shown as Python writes it."""
    consumer = Consumer({**BASE, "group.id": "peer", "enable.partition.eof": True, "enable.auto.commit": False})
    left = set(consumer.list_topics(topic, 60).topics[topic].partitions)
    consumer.assign([TopicPartition(topic, partition, 0) for partition in left])
    avro = registry and AvroDeserializer(SchemaRegistryClient({"url": registry}))
    context = SerializationContext(topic, MessageField.VALUE)
    text = lambda data: None if data is None else data.decode()
    rows = []
    while left:
        message = consumer.poll(60)
        if message.error() and message.error().code() == KafkaError._PARTITION_EOF:
            left.discard(message.partition())
        elif message.error():
            raise RuntimeError(message.error())
        else:
            value = repr(avro(message.value(), context)) if avro else text(message.value())
            headers = [[name, text(data)] for name, data in message.headers() or []]
            rows.append([message.partition(), text(message.key()), value, headers])
    consumer.close()
    return rows


for line in sys.stdin:
    request = json.loads(line)
    try:
        answer = {"rows": globals()[request["action"]](**request["args"]) or []}
    except Exception:
        answer = {"error": {"message": traceback.format_exc()}}
    print(json.dumps(answer), flush=True)
