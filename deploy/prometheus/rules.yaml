# These expect the workers to be scraped as job="restrike", and the other two services as
# job="restrike-watch" and job="restrike-notify". docs/runbook.md says what to do.
groups:
  - name: restrike
    rules:
      - alert: RestrikeNoWorker
        expr: absent(restrike_ready{job="restrike"} == 1)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: No worker is ready, so no instruction is going out.

      - alert: RestrikeWorkerDown
        expr: up{job="restrike"} == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: RestrikeWorkerNotReady
        expr: restrike_ready == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is running, but has not restored its partitions."

      # Whatever the cause. An action that is unread has no step to be overdue.
      - alert: RestrikeWorkerStalled
        expr: restrike_behind_seconds > 60
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} has not caught up with its inputs for over a minute."

      # The second half catches what a worker met before it was first scraped.
      - alert: RestrikeDamagedRecord
        expr: >-
          increase(restrike_waits_total{on="damaged_record"}[15m]) > 0
          or (restrike_waits_total{on="damaged_record"} > 0
              and ignoring (on) time() - process_start_time_seconds < 15 * 60)
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} was given a damaged record by Kafka."

      - alert: RestrikeStepOverdue
        expr: restrike_overdue_seconds > 30
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is late with a step, which may be a cancellation."

      - alert: RestrikeFallingBehind
        expr: min_over_time(restrike_input_lag[10m]) > 1000
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} is behind on {{ $labels.topic }}."

      # It bridges the gap while a partition moves from one worker to another.
      - alert: RestrikeNeedsAPerson
        expr: sum by (reason) (max_over_time(restrike_open_alerts[2m])) > 0
        labels: {severity: page}
        annotations:
          summary: "An alert with reason {{ $labels.reason }}: run restrike status."

      - alert: RestrikeActionsHeld
        expr: sum(max_over_time(restrike_held_actions[2m])) > 0
        labels: {severity: page}
        annotations:
          summary: "An action is held past its cut-off: run restrike status."

      - alert: RestrikeTransactionsAborting
        expr: increase(restrike_aborts_total[15m]) > 5
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} keeps starting over."

      - alert: RestrikeSlowCommits
        expr: histogram_quantile(0.99, rate(restrike_commit_seconds_bucket[10m])) > 2
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} waits seconds for Kafka to commit."

      # Each has one replica, so no file is read, or nobody is told, until it is back.
      - alert: RestrikeServiceDown
        expr: up{job=~"restrike-(watch|notify)"} == 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.job }} does not answer."

      # A refused file needs no rule here: it raises an alert, and so RestrikeNeedsAPerson.
      - alert: RestrikeFileWaiting
        expr: restrike_watch_waiting_seconds > 900
        labels: {severity: page}
        annotations:
          summary: A file has been in the watched folder for over 15 minutes.

      # A failed send is tried again, at most five minutes apart.
      - alert: RestrikeNotifyFailing
        expr: increase(restrike_notify_failures_total[10m]) > 0 and restrike_notify_unsent_matters > 0
        for: 5m
        labels: {severity: page}
        annotations:
          summary: "URL {{ $labels.url }} is not taking messages: run restrike status."
