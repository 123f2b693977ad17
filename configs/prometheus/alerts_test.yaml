# Each alert is silent at minute 195, while its series are sound, and fires at minute 280.

rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="embedd",instance="a"}', values: 1x200 0x200}
    alert_rule_test:
      - {alertname: EmbeddDown, eval_time: 195m}
      - alertname: EmbeddDown
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, job: embedd, instance: a}
            exp_annotations: {summary: "a does not answer."}
  - interval: 1m
    input_series:
      - {series: 'embedd_stalled{instance="a"}', values: 0x200 1x200}
    alert_rule_test:
      - {alertname: EmbeddStalled, eval_time: 195m}
      - alertname: EmbeddStalled
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a cannot apply events. /readyz says why."}
  - interval: 1m
    input_series:
      - {series: 'embedd_failing{instance="a"}', values: 0x200 1x200}
    alert_rule_test:
      - {alertname: EmbeddTaskFailing, eval_time: 195m}
      - alertname: EmbeddTaskFailing
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "A task of a keeps failing. See the notice in embedd status."}
  - interval: 1m
    input_series:
      - {series: 'embedd_leader{job="embedd",instance="a"}', values: 1x200 0x200}
      - {series: 'embedd_leader{job="embedd",instance="b"}', values: 0x401}
    alert_rule_test:
      - {alertname: EmbeddNoLeader, eval_time: 195m}
      - alertname: EmbeddNoLeader
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, job: embedd}
            exp_annotations: {summary: "No daemon leads, so nothing is re-solved and no source is read. NATS may have no quorum."}
  - interval: 1m
    input_series:
      - {series: 'embedd_lag_messages{instance="a"}', values: 2000-10x200 0+100x200}
    alert_rule_test:
      - {alertname: EmbeddLagRising, eval_time: 195m}
      - alertname: EmbeddLagRising
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "Events come faster than a applies them."}
  - interval: 1m
    input_series:
      - {series: 'embedd_source_lag_messages{source="s"}', values: 5x401}
      - {series: 'embedd_source_messages_total{source="s"}', values: 0+50x200 10000x200}
    alert_rule_test:
      - {alertname: EmbeddSourceLagRising, eval_time: 195m}
      - alertname: EmbeddSourceLagRising
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, source: s}
            exp_annotations: {summary: "The source s falls behind, or is not being read."}
  - interval: 1m
    input_series:
      - {series: 'embedd_source_lost_total{source="s"}', values: 3x240 9x100}
    alert_rule_test:
      - {alertname: EmbeddSourceLostMessages, eval_time: 195m}
      - alertname: EmbeddSourceLostMessages
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, source: s}
            exp_annotations: {summary: "The stream of the source s deleted messages before they were read."}
  - interval: 1m
    input_series:
      - {series: 'embedd_disk_room_bytes{instance="a"}', values: 9000x200 9000-50x200}
      - {series: 'embedd_disk_used_bytes{instance="a"}', values: 1000x401}
    alert_rule_test:
      - {alertname: EmbeddDiskLow, eval_time: 195m}
      - alertname: EmbeddDiskLow
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a will soon refuse events for lack of disk."}
  - interval: 1m
    input_series:
      - {series: 'embedd_disk_short{instance="a"}', values: 0x200 1x200}
    alert_rule_test:
      - {alertname: EmbeddDiskShort, eval_time: 195m}
      - alertname: EmbeddDiskShort
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations: {summary: "a refuses events for lack of disk."}
  - interval: 1m
    input_series:
      - {series: 'embedd_rejected_events_total{space="s"}', values: 7x200 7+1x200}
    alert_rule_test:
      - {alertname: EmbeddEventsRefused, eval_time: 195m}
      - alertname: EmbeddEventsRefused
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, space: s}
            exp_annotations: {summary: "Events for the space s are refused. See embedd rejected."}
  - interval: 1m
    input_series:
      - {series: 'embedd_late_events_total{space="s"}', values: 7x200 7+1x200}
    alert_rule_test:
      - {alertname: EmbeddEventsLate, eval_time: 195m}
      - alertname: EmbeddEventsLate
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, space: s}
            exp_annotations: {summary: "Events for the space s are older than its window. See the clock in embedd status."}
  - interval: 1m
    input_series:
      - {series: 'embedd_drift_ratio{space="s"}', values: 0.1x180 0.5x10 0.1x8 0.5x200}
    alert_rule_test:
      - {alertname: EmbeddDriftHigh, eval_time: 195m}
      - alertname: EmbeddDriftHigh
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, space: s}
            exp_annotations: {summary: "The map of the space s no longer fits its graph. Re-solves fail, or are off."}
  - interval: 1m
    input_series:
      - {series: 'embedd_log_bytes{instance="a"}', values: 0+10x401}
      - {series: 'embedd_checkpoint_timestamp_seconds{instance="a"}', values: 1x59 2x400}
      - {series: 'embedd_leader{instance="a"}', values: 1x401}
    alert_rule_test:
      - {alertname: EmbeddNoCheckpoint, eval_time: 195m}
      - alertname: EmbeddNoCheckpoint
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The log has grown for three hours without a checkpoint."}

  # A job that is gone.
  - interval: 1m
    input_series:
      - {series: 'up{job="embedd",instance="a"}', values: 1x200 stale}
    alert_rule_test:
      - {alertname: EmbeddDown, eval_time: 195m}
      - alertname: EmbeddDown
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, job: embedd}
            exp_annotations: {summary: "The job embedd has no target. No daemon is left, or Prometheus does not find it."}

  # A daemon that restarts, and gets no further.
  - interval: 1m
    input_series:
      - {series: 'up{job="embedd",instance="a"}', values: 1x400}
      - {series: 'embedd_stalled{job="embedd",instance="a"}', values: 0x200 stale}
    alert_rule_test:
      - {alertname: EmbeddStalled, eval_time: 195m}
      - alertname: EmbeddStalled
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, job: embedd, instance: a}
            exp_annotations: {summary: "a cannot apply events. /readyz says why."}

  # Counters that no scrape sees rise: of a new space, after an outage, and after a restart to the same
  # count. A gap in the scrapes is no news, and nor is a stored count at a new address.
  - interval: 1m
    input_series:
      - {series: 'embedd_rejected_events_total{instance="a",space="new"}', values: _x275 7x100}
      - {series: 'embedd_rejected_events_total{instance="a",space="back"}', values: 9x200 stale _x73 7x100}
      - {series: 'embedd_rejected_events_total{instance="a",space="gap"}', values: 7x200 stale _x73 7x100}
      - {series: 'embedd_rejected_events_total{instance="a",space="sound"}', values: _x275 0x100}
      - {series: 'embedd_rejected_events_total{instance="b",space="same"}', values: 7x400}
      - {series: 'process_start_time_seconds{instance="b"}', values: 0x274 16500x100}
    alert_rule_test:
      - {alertname: EmbeddEventsRefused, eval_time: 195m}
      - alertname: EmbeddEventsRefused
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, space: new}
            exp_annotations: {summary: "Events for the space new are refused. See embedd rejected."}
          - exp_labels: {severity: warning, instance: a, space: back}
            exp_annotations: {summary: "Events for the space back are refused. See embedd rejected."}
          - exp_labels: {severity: warning, instance: b, space: same}
            exp_annotations: {summary: "Events for the space same are refused. See embedd rejected."}
      - {alertname: EmbeddEventsRefused, eval_time: 300m}
  - interval: 1m
    input_series:
      - {series: 'embedd_late_events_total{instance="a",space="new"}', values: _x275 7x100}
      - {series: 'embedd_late_events_total{instance="a",space="back"}', values: 9x200 stale _x73 7x100}
      - {series: 'embedd_late_events_total{instance="a",space="gap"}', values: 7x200 stale _x73 7x100}
      - {series: 'embedd_late_events_total{instance="a",space="sound"}', values: _x275 0x100}
      - {series: 'embedd_late_events_total{instance="b",space="same"}', values: 7x400}
      - {series: 'process_start_time_seconds{instance="b"}', values: 0x274 16500x100}
    alert_rule_test:
      - {alertname: EmbeddEventsLate, eval_time: 195m}
      - alertname: EmbeddEventsLate
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, space: new}
            exp_annotations: {summary: "Events for the space new are older than its window. See the clock in embedd status."}
          - exp_labels: {severity: warning, instance: a, space: back}
            exp_annotations: {summary: "Events for the space back are older than its window. See the clock in embedd status."}
          - exp_labels: {severity: warning, instance: b, space: same}
            exp_annotations: {summary: "Events for the space same are older than its window. See the clock in embedd status."}
      - {alertname: EmbeddEventsLate, eval_time: 300m}
  - interval: 1m
    input_series:
      - {series: 'embedd_source_lost_total{instance="a",source="new"}', values: _x275 7x100}
      - {series: 'embedd_source_lost_total{instance="a",source="moved"}', values: 7x270 stale}
      - {series: 'embedd_source_lost_total{instance="b",source="moved"}', values: _x275 7x100}
    alert_rule_test:
      - {alertname: EmbeddSourceLostMessages, eval_time: 195m}
      - alertname: EmbeddSourceLostMessages
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a, source: new}
            exp_annotations: {summary: "The stream of the source new deleted messages before they were read."}
      - {alertname: EmbeddSourceLostMessages, eval_time: 340m}
  - interval: 1m
    input_series:
      - {series: 'embedd_dropped_messages_total{instance="old"}', values: 0x274 7x100}
      - {series: 'embedd_dropped_messages_total{instance="new"}', values: _x275 7x100}
    alert_rule_test:
      - {alertname: EmbeddMessagesDropped, eval_time: 195m}
      - alertname: EmbeddMessagesDropped
        eval_time: 280m
        exp_alerts:
          - exp_labels: {severity: critical, instance: old}
            exp_annotations: {summary: "old dropped plain publishes. Producers should wait for acknowledgements."}
          - exp_labels: {severity: critical, instance: new}
            exp_annotations: {summary: "new dropped plain publishes. Producers should wait for acknowledgements."}
      - {alertname: EmbeddMessagesDropped, eval_time: 300m}
