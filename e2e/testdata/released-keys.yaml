# Every config key that a release has had. Keys are only ever added here.
data: embedd-data
http: 127.0.0.1:8080
nats: nats://127.0.0.1:4222
nats_listen: 127.0.0.1:4222
name: first
replicas: 3
prefix: embedd
log_level: warn
log_format: json
tokens: {read: [a, b], write: c, admin: "file:admin.token"}
insecure: true
tls_cert: cert.pem
tls_key: key.pem
hosts: [map.example.com]
origins: [https://example.com]
nats_token: d
nats_creds: user.creds
nats_nkey: user.nk
nats_ca: ca.pem
nats_cert: client.pem
nats_key: client-key.pem
nats_domain: hub
nats_max_bytes: 10GB
limits: {spaces: 10, nodes: 1000, edges: 10000, memory: 300MB}
min_free: 1GB
retry_window: 3m
checkpoint: {every: 2h, bytes: 32MB}
defaults: {resolve: {auto: false}}
spaces:
  roads: {preserve: distances, window: 14d}
sources:
  - name: orders
    subject: shop.orders.>
    space: shop
    stream: ORDERS
    time_format: unix-ms
    events:
      - {op: edge, source: "{customer}", target: "{items.#.sku}", add: 1, time: "{at}", optional: true}
