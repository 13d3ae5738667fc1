# Needs Prometheus 2.42 or later. rules.test.yml tests these, and docs/monitoring.md is the runbook.
#
# A partition's series move from one worker to another, with an overlap or a gap. So a rule on them
# drops `instance`, which makes the overlap one alert, and keeps firing through the gap.
groups:
  - name: limitwatch-risk
    rules:
      - alert: LimitwatchLimitOverrun
        expr: |
          max by (participant, level) (limitwatch_limits{level!~"PA|PB", state="overrun"}) > 0
        keep_firing_for: 2m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.participant }} is over its {{ $labels.level }} limit"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchlimitoverrun"

      - alert: LimitwatchAccountOverrun
        expr: |
          max by (participant, level) (limitwatch_limits{level=~"PA|PB", state="overrun"}) > 0
        for: 1m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.participant }} has an account over its {{ $labels.level }} limit"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchaccountoverrun"

      - alert: LimitwatchNearLimit
        expr: |
          max by (participant, level) (
            limitwatch_limits{level!~"PA|PB", state=~"warning|critical"}
          ) > 0
        for: 1m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.participant }} is near its {{ $labels.level }} limit"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchnearlimit"

      - alert: LimitwatchUnbookedExecutions
        expr: sum(max by (partition) (limitwatch_unbooked_executions)) > 0
        keep_firing_for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Executed trades are missing from the book, so its positions are wrong"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchunbookedexecutions"

      # Over 50, so that a quiet market does not trip it, and over 5%, so that a busy one does not.
      - alert: LimitwatchRejectionBurst
        expr: |
          sum by (reason) (increase(limitwatch_decisions_total{status="rejected"}[5m]))
            > 50
            > scalar(0.05 * sum(increase(limitwatch_decisions_total[5m])))
        labels:
          severity: warning
        annotations:
          summary: "Many trades, orders or cancels are rejected as {{ $labels.reason }}"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchrejectionburst"

  - name: limitwatch-input
    rules:
      # PromQL knows only UTC. Summer time runs from March's last Sunday to October's, and
      # day_of_month() - day_of_week() is the date of the latest Sunday.
      - record: limitwatch:warsaw_utc_offset:hours
        expr: |
          1 + (month() * 100 + day_of_month() - day_of_week() >= bool 325)
            - (month() * 100 + day_of_month() - day_of_week() >= bool 1025)

      # 1 while prices are expected: Monday to Friday, 09:00 to 16:50 in Warsaw.
      - record: limitwatch:market_open
        expr: |
          (day_of_week() >= bool 1) * (day_of_week() <= bool 5)
            * ((hour() + limitwatch:warsaw_utc_offset:hours) * 100 + minute() >= bool 900)
            * ((hour() + limitwatch:warsaw_utc_offset:hours) * 100 + minute() < bool 1650)

      # The freshest worker speaks for the feed: one that is behind is a matter of lag.
      - alert: LimitwatchStalePrices
        expr: |
          min by (class) (limitwatch_price_age_seconds) > 60
            and on () limitwatch:market_open == 1
        for: 2m
        keep_firing_for: 2m
        labels:
          severity: critical
        annotations:
          summary: "Class {{ $labels.class }} gets no prices"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchstaleprices"

      # Only where the class itself gets ticks, which leaves out a dead feed and a worker's lag.
      - record: limitwatch:held_price_age_in_live_class:seconds
        expr: |
          max by (class, kind) (
            limitwatch_held_price_age_seconds
              and on (instance, class) limitwatch_price_age_seconds <= 60
          ) and on () limitwatch:market_open == 1

      - alert: LimitwatchStaleSeries
        expr: limitwatch:held_price_age_in_live_class:seconds{kind!~"call|put"} > 120
        for: 3m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Class {{ $labels.class }} gets prices, but a held {{ $labels.kind }} gets none"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchstaleseries"

      # Many options trade a few times a day, and their scenarios follow the underlying anyway.
      - alert: LimitwatchQuietOptions
        expr: |
          max by (class) (limitwatch:held_price_age_in_live_class:seconds{kind=~"call|put"}) > 3600
        for: 1h
        keep_firing_for: 2m
        labels:
          severity: info
        annotations:
          summary: "A held option in class {{ $labels.class }} has had no price for hours"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchquietoptions"

      # One wild tick among good ones ends by itself, and raises only LimitwatchPossibleSlip.
      - alert: LimitwatchPriceHeldBack
        expr: max by (class) (limitwatch_held_back_prices) > 0
        for: 30s
        keep_firing_for: 2m
        labels:
          severity: critical
        annotations:
          summary: "A price in class {{ $labels.class }} is held back, so only closing trades pass"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchpriceheldback"

      - alert: LimitwatchPossibleSlip
        expr: sum(increase(limitwatch_warnings_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "A message about the market took effect, but may be a slip"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchpossibleslip"

      - alert: LimitwatchBadInput
        expr: sum(increase(limitwatch_errors_total[10m])) > 0
        labels:
          severity: warning
        annotations:
          summary: "Input is being refused as bad"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchbadinput"

      - alert: LimitwatchTopicRecreated
        expr: max(limitwatch_recreated_topics) > 0
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "An input topic was deleted and made anew, so unread input may be lost"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchtopicrecreated"

  - name: limitwatch-service
    rules:
      # A worker reports input that waits. The second part covers workers that report nothing.
      - alert: LimitwatchNotDeciding
        expr: |
          max(limitwatch_undecided_seconds) > 15
            or (count(up{job="limitwatch"}) unless max(max_over_time(limitwatch_ready[15s])) == 1)
        labels:
          severity: critical
        annotations:
          summary: "Input is not being decided"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchnotdeciding"

      - alert: LimitwatchBadSetUp
        expr: max(limitwatch_set_up_faults) > 0
        labels:
          severity: critical
        annotations:
          summary: "A topic's settings or rights have changed so that no worker could start"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchbadsetup"

      - alert: LimitwatchPartitionUnowned
        expr: |
          max(limitwatch_partitions) > count(count by (partition) (limitwatch_partition_owned))
            or absent(limitwatch_partition_owned)
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "A partition has no owner, so its participants get no decisions"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchpartitionunowned"

      # With no worker at all, LimitwatchPartitionUnowned says so.
      - alert: LimitwatchNoSequencer
        expr: max(limitwatch_sequencer) == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "No worker is the sequencer, so no input is read"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchnosequencer"

      - alert: LimitwatchWorkerDown
        expr: up{job="limitwatch"} == 0
        for: 1m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchworkerdown"

      - alert: LimitwatchWorkerNotReady
        expr: limitwatch_ready == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }} runs but is not ready"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchworkernotready"

      - alert: LimitwatchLag
        expr: max by (topic, partition) (limitwatch_lag_records) > 1000
        for: 2m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Reading of {{ $labels.topic }}/{{ $labels.partition }} is behind"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchlag"

      - alert: LimitwatchSlowDecisions
        expr: |
          histogram_quantile(
            0.99, sum by (le) (rate(limitwatch_decision_latency_seconds_bucket[2m]))
          ) > 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Over 1% of decisions take more than a second"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchslowdecisions"

      # The first input after a quiet night shows the night's age, until the snapshot that it causes.
      - alert: LimitwatchSnapshotsStalled
        expr: min by (partition) (limitwatch_snapshot_age_seconds) > 600
        for: 5m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "Partition {{ $labels.partition }} is not being snapshotted"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchsnapshotsstalled"

      - alert: LimitwatchHistoryBehind
        expr: |
          max by (partition) (limitwatch_history_failing) == 1
            or max by (partition) (limitwatch_history_lag_seconds) > 300
        for: 5m
        keep_firing_for: 2m
        labels:
          severity: warning
        annotations:
          summary: "The history of partition {{ $labels.partition }} is failing or far behind"
          runbook_url: "{{ $externalLabels.runbook_base }}docs/monitoring.md#limitwatchhistorybehind"
