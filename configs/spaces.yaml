# Spaces whose settings are fixed here. They refuse configure events.

spaces:
  # Who talked to whom in the last two weeks. Publish each message as "add": 1.
  messages:
    window: 14d
    resolve: {every: 30s}

  # A road or power network, drawn to scale.
  grid:
    preserve: distances

  # Coordinates for a model to learn from, renewed by a nightly `embedd solve`.
  features:
    dim: 32
    constraint: standardized
    keep: 2
    resolve: {auto: false}
