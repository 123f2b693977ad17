# A daemon on a NATS server that you run: 2.10.23 or later, with JetStream.
# An acknowledged event survives a power cut only if that server has
#   jetstream { sync_interval: always }

nats: nats://127.0.0.1:4222
prefix: maps                 # maps.events.<space>, in the stream MAPS_EVENTS
data: /var/lib/embedd
log_format: json

# One of these, if the server wants it:
# nats_creds: /etc/embedd/embedd.creds
# nats_nkey: /etc/embedd/embedd.nk
# nats_token: file:/etc/embedd/nats.token
# And for TLS: nats_ca, nats_cert, nats_key

# On managed NATS, or behind a leaf node:
# nats_domain: hub           # the JetStream domain; clients take --nats-domain
# nats_max_bytes: 10GB       # for an account that requires max_bytes. It is shared out among
#                            # the streams and buckets when they are created.
