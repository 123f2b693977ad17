# Events from your own messages; docs/sources.md explains each key. Try the mapping on a file first:
#   embedd load orders.jsonl --source orders --config sources.yaml --dry-run

sources:
  - name: orders
    subject: shop.orders.>
    space: shop
    events:
      # One edge for each item of the order.
      - {op: edge, source: "customer:{order.customer}", target: "sku:{order.items.#.sku}", add: 1, time: "{order.at}"}
      # optional leaves out the event where a path is missing, and takes the rest of the message.
      - {op: node, id: "customer:{order.customer}", attrs: {country: "{order.ship.country}"}, time: "{order.at}", optional: true}

spaces:
  shop:
    half_life: 30d   # an order of a month ago counts half
    window: 365d     # and is forgotten after a year
