# A daemon that other machines reach. Make each token with: openssl rand -hex 24

http: 0.0.0.0:8443
nats_listen: 0.0.0.0:4222
tls_cert: /etc/embedd/cert.pem   # for both
tls_key: /etc/embedd/key.pem

tokens:                          # each takes one or a list; file: reads it from there
  read: file:/etc/embedd/read.token
  write: [file:/etc/embedd/ingest.token, file:/etc/embedd/nightly.token]
  admin: file:/etc/embedd/admin.token

access:                          # named tokens, which see and learn only of their spaces
  - {name: shop-app, token: "file:/etc/embedd/shop.token", right: write, spaces: [shop, "trial-*"]}

hosts: [maps.example.com]        # beside localhost, addresses and the certificate's names
origins: [https://dashboard.example.com]
