"""A real client of one quorum queue. `write KEY` publishes, and `list` prints every message and puts it back."""

import os
import ssl
import sys

import pika

CERTIFICATES = "/var/lib/muster-rabbitmq/tls"
QUEUE = "muster-test"


def parameters():
    if os.environ["TLS"] != "true":
        return pika.ConnectionParameters("localhost")
    context = ssl.create_default_context(cafile=f"{CERTIFICATES}/ca.pem")
    context.load_cert_chain(f"{CERTIFICATES}/cert.pem", f"{CERTIFICATES}/key.pem")
    return pika.ConnectionParameters(
        "localhost",
        5671,
        credentials=pika.PlainCredentials("admin", os.environ["PASSWORD"]),
        ssl_options=pika.SSLOptions(context, "localhost"),
    )


with pika.BlockingConnection(parameters()) as connection:
    channel = connection.channel()
    if sys.argv[1] == "write":
        channel.queue_declare(QUEUE, durable=True, arguments={"x-queue-type": "quorum", "x-delivery-limit": 1000000})
        channel.confirm_delivery()
        channel.basic_publish("", QUEUE, sys.argv[2], pika.BasicProperties(delivery_mode=2), mandatory=True)
    else:
        for _, _, body in iter(lambda: channel.basic_get(QUEUE), (None, None, None)):
            print(body.decode())
