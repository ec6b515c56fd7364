"""Produces with librdkafka, which shares no code with Hindcast's client. Each line of input is a JSON list of steps."""

import json
import sys

from confluent_kafka import Producer

producers = {}


def producer_of(step):
    name, codec = step.get("transaction"), step.get("codec", "none")
    if (name, codec) not in producers:
        settings = {"bootstrap.servers": sys.argv[1], "compression.type": codec, "enable.idempotence": True}
        made = Producer({**settings, "log_level": 0, "linger.ms": 20, **({"transactional.id": name} if name else {})})
        if name:
            made.init_transactions()
        producers[name, codec] = made
    return producers[name, codec]


def delivered(error, _):
    if error:
        raise RuntimeError(error)


for line in sys.stdin:
    for step in json.loads(line):
        producer = producer_of(step)
        if step.get("begin"):
            producer.begin_transaction()
        for at, value in enumerate(step.get("values", [])):
            place = {"partition": step.get("partition", 0), "key": step["keys"][at] if "keys" in step else bytes(4)}
            producer.produce(step["topic"], value, **place, on_delivery=delivered)
        producer.flush()
        if "end" in step:
            (producer.commit_transaction if step["end"] == "commit" else producer.abort_transaction)()
    # A new producer knows nothing of a topic that has been deleted since.
    producers = {key: kept for key, kept in producers.items() if key[0]}
    print("done", flush=True)
