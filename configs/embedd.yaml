# Every key of the daemon with its default. Use it as: embedd serve --config embedd.yaml
# Flags beat variables such as EMBEDD_DATA, which beat this file.

data: embedd-data            # the store, and the embedded NATS server's streams
http: 127.0.0.1:8080         # or off
nats_listen: 127.0.0.1:4222  # the embedded NATS server
prefix: embedd               # starts every subject, and names the streams and the bucket
log_level: info              # trace, debug, info, warn or error
log_format: auto             # json, text, or auto: text on a terminal

# Settings for all spaces. A configure event overrides them for its space.
defaults:
  preserve: neighbors        # or distances
  dim: 2
  seed: 1
  window: off                # such as 14d: edges untouched for that long expire
  stability: 1               # higher holds nodes closer to where they were
  keep: 10                   # snapshots
  resolve:
    auto: true               # false re-solves only on request
    every: 1m                # if anything changed
    changed: 0.1             # or once this share of the graph has changed
    drift: 0.2               # or once the edges fit this much worse
