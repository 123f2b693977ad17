# Your own models for texts; docs/encoders.md explains each key.

encoders:
  minilm:                            # Ollama on this machine
    url: http://127.0.0.1:11434/v1
    model: all-minilm
  hosted:
    url: https://api.openai.com/v1
    model: text-embedding-3-small
    key: file:/etc/embedd/encoder.key

spaces:
  tickets:
    text: [subject, body]            # the attributes whose text makes a node's vector
    encoder: minilm
