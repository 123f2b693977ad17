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
