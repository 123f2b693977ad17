# Alert rules for Prometheus; docs/operations.md says what each means. Scrape /metrics as the job embedd,
# with a read token. To test a change: promtool test rules alerts_test.yaml
#
# increase() misses what a counter had at its first scrape, as of a new space or after a restart. So the
# alerts on counters also compare with the last value from before their window, if there is one. Those
# whose counter starts again with the process take all that a young process has counted.

groups:
  - name: embedd
    rules:
      - alert: EmbeddDown
        expr: up{job="embedd"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer."
      - alert: EmbeddDown
        expr: absent(up{job="embedd"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The job embedd has no target. No daemon is left, or Prometheus does not find it."
      - alert: EmbeddStalled
        # A daemon that cannot start, as without NATS, is scraped but lacks the metric.
        expr: embedd_stalled == 1 or (up{job="embedd"} == 1 unless on (job, instance) embedd_stalled)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot apply events. /readyz says why."
      - alert: EmbeddTaskFailing
        expr: embedd_failing == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A task of {{ $labels.instance }} keeps failing. See the notice in embedd status."
      - alert: EmbeddNoLeader
        expr: max by (job) (embedd_leader) == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No daemon leads, so nothing is re-solved and no source is read. NATS may have no quorum."
      - alert: EmbeddLagRising
        expr: embedd_lag_messages > 100 and deriv(embedd_lag_messages[10m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Events come faster than {{ $labels.instance }} applies them."
      - alert: EmbeddSourceLagRising
        expr: >-
          embedd_source_lag_messages > 0 and delta(embedd_source_lag_messages[10m]) >= 0
          and (embedd_source_lag_messages > 10000 or increase(embedd_source_messages_total[10m]) == 0)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The source {{ $labels.source }} falls behind, or is not being read."
      - alert: EmbeddSourceLostMessages
        # The count is stored, so a daemon at a new address brings no news.
        expr: >-
          increase(embedd_source_lost_total[1h]) > 0
          or (embedd_source_lost_total > 0 unless embedd_source_lost_total == on (job, source, space) group_left
            max by (job, source, space) (last_over_time(embedd_source_lost_total[1d] offset 1h)))
        labels: {severity: warning}
        annotations:
          summary: "The stream of the source {{ $labels.source }} deleted messages before they were read."
      - alert: EmbeddDiskLow
        expr: >-
          embedd_disk_room_bytes < 0.25 * embedd_disk_used_bytes
          or predict_linear(embedd_disk_room_bytes[1h], 4 * 3600) < 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} will soon refuse events for lack of disk."
      - alert: EmbeddDiskShort
        expr: embedd_disk_short == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses events for lack of disk."
      - alert: EmbeddMessagesDropped
        expr: >-
          increase(embedd_dropped_messages_total[15m]) > 0
          or (embedd_dropped_messages_total > 0 unless embedd_dropped_messages_total == last_over_time(embedd_dropped_messages_total[1d] offset 15m))
          or (embedd_dropped_messages_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} dropped plain publishes. Producers should wait for acknowledgements."
      - alert: EmbeddEventsRefused
        expr: >-
          increase(embedd_rejected_events_total[15m]) > 0
          or (embedd_rejected_events_total > 0 unless embedd_rejected_events_total == last_over_time(embedd_rejected_events_total[1d] offset 15m))
          or (embedd_rejected_events_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: "Events for the space {{ $labels.space }} are refused. See embedd rejected."
      - alert: EmbeddEventsLate
        expr: >-
          increase(embedd_late_events_total[15m]) > 0
          or (embedd_late_events_total > 0 unless embedd_late_events_total == last_over_time(embedd_late_events_total[1d] offset 15m))
          or (embedd_late_events_total > 0 and on (job, instance) time() - process_start_time_seconds < 900)
        labels: {severity: warning}
        annotations:
          summary: "Events for the space {{ $labels.space }} are older than its window. See the clock in embedd status."
      - alert: EmbeddDriftHigh
        expr: embedd_drift_ratio > 0.2
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The map of the space {{ $labels.space }} no longer fits its graph. Re-solves fail, or are off."
      - alert: EmbeddNoCheckpoint
        expr: >-
          embedd_log_bytes > embedd_log_bytes offset 3h
          and changes(embedd_checkpoint_timestamp_seconds[3h]) == 0 and embedd_leader == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The log has grown for three hours without a checkpoint."
