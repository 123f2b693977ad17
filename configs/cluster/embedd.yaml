# All daemons and workers of a deployment share one file. Each daemon gets its own
# --data and --http, and `run` names the servers with --nats.
replicas: 3

limits:
  # The default depends on the machine, and the daemon that starts last sets it for all.
  memory: 4GB
