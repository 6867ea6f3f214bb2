rule_files: [rules.yaml]

tests:
  - name: a healthy worker with a short backlog and an old alert raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="restrike", instance="a"}', values: 1x40}
      - {series: 'restrike_ready{job="restrike", instance="a"}', values: 0 1x39}
      - {series: 'process_start_time_seconds{job="restrike", instance="a"}', values: 0x40}
      - {series: 'restrike_alerts_total{job="restrike", instance="a", reason="invalid"}', values: 1x40}
      - {series: 'restrike_overdue_seconds{instance="a"}', values: 2x40}
      - {series: 'restrike_behind_seconds{instance="a"}', values: 1x31 45 1x7}
      - {series: 'restrike_waits_total{job="restrike", instance="a", on="kafka"}', values: 0x25 3x14}
      - {series: 'restrike_waits_total{job="restrike", instance="a", on="damaged_record"}', values: 1x40}
      - {series: 'restrike_held_actions{instance="a"}', values: 0x40}
      - {series: 'restrike_input_lag{instance="a", topic="series-snapshots"}', values: 0x25 5000x7 0x6}
      - {series: 'restrike_aborts_total{instance="a"}', values: 0x25 1x14}
      - {series: 'restrike_commit_seconds_bucket{instance="a", le="0.1"}', values: 0+10x40}
      - {series: 'restrike_commit_seconds_bucket{instance="a", le="+Inf"}', values: 0+10x40}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 32m, exp_samples: []}

  - name: one worker is down and the other never gets ready
    interval: 1m
    input_series:
      - {series: 'up{job="restrike", instance="a"}', values: 0x10}
      - {series: 'restrike_ready{job="restrike", instance="b"}', values: 0x10}
    alert_rule_test:
      - {alertname: RestrikeNoWorker, eval_time: 1m, exp_alerts: []}
      - alertname: RestrikeNoWorker
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: page}
            exp_annotations: {summary: "No worker is ready, so no instruction is going out."}
      - alertname: RestrikeWorkerDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: ticket, job: restrike, instance: a}
            exp_annotations: {summary: a does not answer.}
      - alertname: RestrikeWorkerNotReady
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: page, job: restrike, instance: b}
            exp_annotations: {summary: "b is running, but has not restored its partitions."}

  - name: a worker struggles
    interval: 1m
    input_series:
      - {series: 'restrike_overdue_seconds{instance="a"}', values: 0+60x20}
      - {series: 'restrike_input_lag{instance="a", topic="series-snapshots"}', values: 5000x20}
      - {series: 'restrike_aborts_total{instance="a"}', values: 0+1x20}
      - {series: 'restrike_commit_seconds_bucket{instance="a", le="2.5"}', values: 0x20}
      - {series: 'restrike_commit_seconds_bucket{instance="a", le="5.0"}', values: 0+10x20}
      - {series: 'restrike_commit_seconds_bucket{instance="a", le="+Inf"}', values: 0+10x20}
    alert_rule_test:
      - alertname: RestrikeStepOverdue
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page, instance: a}
            exp_annotations: {summary: "a is late with a step, which may be a cancellation."}
      - alertname: RestrikeFallingBehind
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: a, topic: series-snapshots}
            exp_annotations: {summary: a is behind on series-snapshots.}
      - alertname: RestrikeTransactionsAborting
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: a}
            exp_annotations: {summary: a keeps starting over.}
      - alertname: RestrikeSlowCommits
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: ticket, instance: a}
            exp_annotations: {summary: a waits seconds for Kafka to commit.}

  - name: a stall pages after a minute, and until it ends
    interval: 1m
    input_series:
      - {series: 'restrike_behind_seconds{instance="a"}', values: 1 50 110 170 1}
    alert_rule_test:
      - {alertname: RestrikeWorkerStalled, eval_time: 1m, exp_alerts: []}
      - alertname: RestrikeWorkerStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: page, instance: a}
            exp_annotations: {summary: a has not caught up with its inputs for over a minute.}
      - {alertname: RestrikeWorkerStalled, eval_time: 4m, exp_alerts: []}

  - name: one damaged record pages at once, before the first scrape or long after
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{instance="a"}', values: 0x40}
      - {series: 'restrike_waits_total{instance="a", on="damaged_record"}', values: 1x29 2x10}
    alert_rule_test:
      - alertname: RestrikeDamagedRecord
        eval_time: 0m
        exp_alerts: &damaged
          - exp_labels: {severity: page, instance: a, "on": damaged_record}
            exp_annotations: {summary: a was given a damaged record by Kafka.}
      - {alertname: RestrikeDamagedRecord, eval_time: 29m, exp_alerts: []}
      - {alertname: RestrikeDamagedRecord, eval_time: 30m, exp_alerts: *damaged}

  - name: an alert pages for as long as it is open
    interval: 1m
    input_series:
      - {series: 'restrike_open_alerts{instance="a", reason="input_gap"}', values: 1x20 0x19}
      - {series: 'restrike_open_alerts{instance="a", reason="action_held"}', values: 0x29 1x10}
    alert_rule_test:
      - alertname: RestrikeNeedsAPerson
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: page, reason: input_gap}
            exp_annotations: {summary: "An alert with reason input_gap: run restrike status."}
      - alertname: RestrikeNeedsAPerson
        eval_time: 31m
        exp_alerts:
          - exp_labels: {severity: page, reason: action_held}
            exp_annotations: {summary: "An alert with reason action_held: run restrike status."}

  - name: a held action pages until it is settled, even as its partition moves
    interval: 1m
    input_series:
      - {series: 'restrike_held_actions{instance="a"}', values: 0x4 1x5 0x19}
      - {series: 'restrike_held_actions{instance="b"}', values: 0x11 1x8 0x9}
    alert_rule_test:
      - {alertname: RestrikeActionsHeld, eval_time: 4m, exp_alerts: []}
      - alertname: RestrikeActionsHeld
        eval_time: 5m
        exp_alerts: &held
          - exp_labels: {severity: page}
            exp_annotations: {summary: "An action is held past its cut-off: run restrike status."}
      - {alertname: RestrikeActionsHeld, eval_time: 11m, exp_alerts: *held}
      - {alertname: RestrikeActionsHeld, eval_time: 20m, exp_alerts: *held}
      - {alertname: RestrikeActionsHeld, eval_time: 24m, exp_alerts: []}

  - name: the watcher is down for good, and the notifier only restarts
    interval: 1m
    input_series:
      - {series: 'up{job="restrike-watch", instance="w"}', values: 0x10}
      - {series: 'up{job="restrike-notify", instance="n"}', values: 1 0x3 1x5}
    alert_rule_test:
      - {alertname: RestrikeServiceDown, eval_time: 4m, exp_alerts: []}
      - {alertname: RestrikeWorkerDown, eval_time: 6m, exp_alerts: []}
      - alertname: RestrikeServiceDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: page, job: restrike-watch, instance: w}
            exp_annotations: {summary: restrike-watch does not answer.}

  - name: a file pages once it has waited a quarter of an hour, and until it is taken
    interval: 1m
    input_series:
      - {series: 'restrike_watch_waiting_seconds{instance="w"}', values: 0+60x19 0}
    alert_rule_test:
      - {alertname: RestrikeFileWaiting, eval_time: 15m, exp_alerts: []}
      - alertname: RestrikeFileWaiting
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: page, instance: w}
            exp_annotations: {summary: A file has been in the watched folder for over 15 minutes.}
      - {alertname: RestrikeFileWaiting, eval_time: 20m, exp_alerts: []}

  - name: a send that fails once raises nothing, and one that keeps failing pages until it goes
    interval: 1m
    input_series:
      - {series: 'restrike_notify_failures_total{url="1"}', values: 0x9 1x30}
      - {series: 'restrike_notify_unsent_matters{url="1"}', values: 0x9 1 0x29}
      - {series: 'restrike_notify_failures_total{url="2"}', values: 0x9 6x4 7x4 8x4 9x15}
      - {series: 'restrike_notify_unsent_matters{url="2"}', values: 0x9 1x19 0x10}
    alert_rule_test:
      - {alertname: RestrikeNotifyFailing, eval_time: 14m, exp_alerts: []}
      - alertname: RestrikeNotifyFailing
        eval_time: 15m
        exp_alerts: &failing
          - exp_labels: {severity: page, url: "2"}
            exp_annotations: {summary: "URL 2 is not taking messages: run restrike status."}
      - {alertname: RestrikeNotifyFailing, eval_time: 29m, exp_alerts: *failing}
      - {alertname: RestrikeNotifyFailing, eval_time: 30m, exp_alerts: []}
