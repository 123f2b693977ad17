# The daemon's keys with their defaults; secure.yaml has those for access.
# Use it as: embedd serve --config embedd.yaml
# Flags beat variables such as EMBEDD_DATA, which beat this file.

data: embedd-data            # the store, and the embedded NATS server's streams
http: 127.0.0.1:8080         # or off
nats_listen: 127.0.0.1:4222  # the embedded NATS server
prefix: embedd               # starts every subject, and names the streams and the bucket
log_level: info              # trace, debug, info, warn or error
log_format: auto             # json, text, or auto: text on a terminal
device: auto                 # what solves: cpu, gpu, or auto: a GPU where it pays

min_free: auto               # events are refused below this much free disk, such as 2GB
retry_window: 2m             # how long a Nats-Msg-Id makes a retry count once, in a new log
checkpoint:                  # the log is trimmed below the last one
  every: 1h                  # if anything happened
  bytes: 64MiB               # or once it frees this much, and as much as it takes
limits:
  spaces: 1000
  nodes: 50000000            # per space
  edges: 500000000
  memory: auto               # of all spaces; auto is three quarters of the machine's

# Settings for all spaces. A configure event overrides them for its space.
defaults:
  preserve: neighbors        # or distances
  dim: 2
  seed: 1
  window: off                # such as 14d: edges untouched for that long expire
  half_life: off             # such as 30d: weights halve in that time
  clock: auto                # or any, or events: which events move the clock
  stability: 1               # higher holds nodes closer to where they were
  keep: 10                   # snapshots
  resolve:
    auto: true               # false re-solves only on request
    every: 1m                # if anything changed
    changed: 0.1             # or once this share of the graph has changed
    drift: 0.2               # or once the edges fit this much worse
    full: 1h                 # all nodes may move at least this often, if anything changed
  clusters:
    auto: true               # false finds none
    resolution: 1            # higher gives more and smaller ones
