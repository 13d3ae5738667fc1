# promtool test rules deploy/prometheus/rules.test.yml
#
# Samples are a minute apart unless a test says otherwise, and time 0 is Thursday, 1 January 1970,
# 01:00 in Warsaw. tests/deploy/test_rules.py tries the market's hours on real dates.
rule_files: [rules.yml]
evaluation_interval: 30s

tests:
  - name: an overrun fires at once, links to the runbook, and ends; a critical limit is no overrun
    interval: 1m
    external_labels: {runbook_base: /limitwatch/}
    input_series:
      - series: limitwatch_limits{instance="a", participant="P", level="credit", state="overrun"}
        values: 0 1 0x5
      - series: limitwatch_limits{instance="a", participant="Q", level="credit", state="critical"}
        values: 1x7
      - series: limitwatch_limits{instance="a", participant="Q", level="PA", state="overrun"}
        values: 1x7
    alert_rule_test:
      - {alertname: LimitwatchLimitOverrun, eval_time: 30s}
      - alertname: LimitwatchLimitOverrun
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, participant: P, level: credit}
            exp_annotations:
              summary: P is over its credit limit
              runbook_url: /limitwatch/docs/monitoring.md#limitwatchlimitoverrun
      - {alertname: LimitwatchLimitOverrun, eval_time: 5m}

  - name: a partition that moves, with an overlap and then with a gap, gives one unbroken alert
    interval: 1m
    input_series:
      - series: limitwatch_limits{instance="a", participant="P", level="credit", state="overrun"}
        values: 1 1 1 stale _ _ 1 1 1
      - series: limitwatch_limits{instance="b", participant="P", level="credit", state="overrun"}
        values: _ _ 1 1 1 stale
    promql_expr_test:
      - expr: count_over_time(ALERTS{alertname="LimitwatchLimitOverrun"}[7m45s])
        eval_time: 8m
        exp_samples:
          - labels: >-
              {alertname="LimitwatchLimitOverrun", alertstate="firing", severity="critical",
              participant="P", level="credit"}
            value: 16

  - name: an account's overrun fires if it lasts
    interval: 30s
    input_series:
      - series: limitwatch_limits{instance="a", participant="P", level="PB", state="overrun"}
        values: 3 3 3
      - series: limitwatch_limits{instance="b", participant="P", level="PB", state="overrun"}
        values: _ _ 3
      - series: limitwatch_limits{instance="a", participant="Q", level="PA", state="overrun"}
        values: 0 1 1
      - series: limitwatch_limits{instance="a", participant="Q", level="credit", state="overrun"}
        values: 1 1 1
    alert_rule_test:
      - alertname: LimitwatchAccountOverrun
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, participant: P, level: PB}
            exp_annotations:
              summary: P has an account over its PB limit
              runbook_url: docs/monitoring.md#limitwatchaccountoverrun

  - name: near a limit fires through warning and critical, but not for a moment or an account
    interval: 30s
    input_series:
      - series: limitwatch_limits{instance="a", participant="P", level="credit", state="warning"}
        values: 1 0 0
      - series: limitwatch_limits{instance="b", participant="P", level="credit", state="critical"}
        values: 0 1 1
      - series: limitwatch_limits{instance="a", participant="Q", level="credit", state="warning"}
        values: 1 0 1
      - series: limitwatch_limits{instance="a", participant="Q", level="PA", state="warning"}
        values: 1 1 1
      - series: limitwatch_limits{instance="a", participant="R", level="credit", state="ok"}
        values: 1 1 1
    alert_rule_test:
      - alertname: LimitwatchNearLimit
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning, participant: P, level: credit}
            exp_annotations:
              summary: P is near its credit limit
              runbook_url: docs/monitoring.md#limitwatchnearlimit

  - name: rejections fire over 50 and 5%, summed over the workers
    interval: 1m
    input_series:
      - series: limitwatch_decisions_total{instance="a", status="rejected", reason="suspended"}
        values: 0+6x20
      - series: limitwatch_decisions_total{instance="b", status="rejected", reason="suspended"}
        values: 0+6x20
      - series: limitwatch_decisions_total{instance="a", status="rejected", reason="invalid"}
        values: 0+9x20
      - series: limitwatch_decisions_total{instance="a", status="accepted", reason="none"}
        values: 0+100x10 1250+250x9
    alert_rule_test:
      - alertname: LimitwatchRejectionBurst
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, reason: suspended}
            exp_annotations:
              summary: Many trades, orders or cancels are rejected as suspended
              runbook_url: docs/monitoring.md#limitwatchrejectionburst
      - {alertname: LimitwatchRejectionBurst, eval_time: 20m}

  - name: stale prices fire soon after the opening, and not at night or for one worker's lag
    interval: 1m
    input_series:
      - series: limitwatch_price_age_seconds{instance="a", class="DEAD"}
        values: 0+60x1000
      - series: limitwatch_price_age_seconds{instance="b", class="DEAD"}
        values: 0+60x1000
      - series: limitwatch_price_age_seconds{instance="a", class="LIVE"}
        values: 0+60x480 60x520
      - series: limitwatch_price_age_seconds{instance="b", class="LIVE"}
        values: 0+60x1000
    alert_rule_test:
      - {alertname: LimitwatchStalePrices, eval_time: 3h}
      - {alertname: LimitwatchStalePrices, eval_time: 8h1m}
      - alertname: LimitwatchStalePrices
        eval_time: 8h3m
        exp_alerts:
          - exp_labels: {severity: critical, class: DEAD}
            exp_annotations:
              summary: Class DEAD gets no prices
              runbook_url: docs/monitoring.md#limitwatchstaleprices
      - {alertname: LimitwatchStalePrices, eval_time: 15h55m}

  - name: a held series without ticks fires only in a class that has them, and an option much later
    interval: 1m
    input_series:
      - series: limitwatch_price_age_seconds{instance="a", class="W20"}
        values: 1x1000
      - series: limitwatch_held_price_age_seconds{instance="a", class="W20", kind="future"}
        values: 0x540 60+60x460
      - series: limitwatch_held_price_age_seconds{instance="a", class="W20", kind="underlying"}
        values: 0+60x481 1x519
      - series: limitwatch_held_price_age_seconds{instance="a", class="W20", kind="call"}
        values: 0+60x1000
      - series: limitwatch_held_price_age_seconds{instance="a", class="W20", kind="put"}
        values: 0+60x1000
      # A worker that is behind, and holds what the other does not.
      - series: limitwatch_price_age_seconds{instance="b", class="W20"}
        values: 0+60x1000
      - series: limitwatch_held_price_age_seconds{instance="b", class="W20", kind="unit"}
        values: 0+60x1000
      - series: limitwatch_price_age_seconds{instance="a", class="DEAD"}
        values: 0+60x1000
      - series: limitwatch_held_price_age_seconds{instance="a", class="DEAD", kind="future"}
        values: 0+60x1000
    alert_rule_test:
      - {alertname: LimitwatchStaleSeries, eval_time: 3h}
      - {alertname: LimitwatchStaleSeries, eval_time: 8h4m}
      - {alertname: LimitwatchStaleSeries, eval_time: 9h5m}
      - alertname: LimitwatchStaleSeries
        eval_time: 9h7m
        exp_alerts:
          - exp_labels: {severity: warning, class: W20, kind: future}
            exp_annotations:
              summary: Class W20 gets prices, but a held future gets none
              runbook_url: docs/monitoring.md#limitwatchstaleseries
      - {alertname: LimitwatchStaleSeries, eval_time: 15h55m}
      - {alertname: LimitwatchQuietOptions, eval_time: 8h59m}
      - alertname: LimitwatchQuietOptions
        eval_time: 9h1m
        exp_alerts:
          - exp_labels: {severity: info, class: W20}
            exp_annotations:
              summary: A held option in class W20 has had no price for hours
              runbook_url: docs/monitoring.md#limitwatchquietoptions

  - name: an unbooked execution fires at once, through a move of its partition, until it is booked
    interval: 1m
    input_series:
      - series: limitwatch_unbooked_executions{instance="a", partition="0"}
        values: 0 0 1 stale
      - series: limitwatch_unbooked_executions{instance="b", partition="0"}
        values: _ _ _ _ 1 0x5
    alert_rule_test:
      - {alertname: LimitwatchUnbookedExecutions, eval_time: 1m}
      - &unbooked
        alertname: LimitwatchUnbookedExecutions
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Executed trades are missing from the book, so its positions are wrong
              runbook_url: docs/monitoring.md#limitwatchunbookedexecutions
      - {<<: *unbooked, eval_time: 3m30s}
      - {alertname: LimitwatchUnbookedExecutions, eval_time: 9m}

  - name: a price that stays held back fires once for all workers, and a passing one does not
    interval: 15s
    input_series:
      - series: limitwatch_held_back_prices{instance="a", class="W20"}
        values: 0x3 1x7 0x20
      - series: limitwatch_held_back_prices{instance="b", class="W20"}
        values: 0x3 1x7 0x20
      - series: limitwatch_held_back_prices{instance="a", class="W40"}
        values: 0x3 1 0x27
    alert_rule_test:
      - {alertname: LimitwatchPriceHeldBack, eval_time: 1m}
      - &held_back
        alertname: LimitwatchPriceHeldBack
        eval_time: 1m30s
        exp_alerts:
          - exp_labels: {severity: critical, class: W20}
            exp_annotations:
              summary: A price in class W20 is held back, so only closing trades pass
              runbook_url: docs/monitoring.md#limitwatchpriceheldback
      - {<<: *held_back, eval_time: 4m}
      - {alertname: LimitwatchPriceHeldBack, eval_time: 6m}

  - name: one warning fires for ten minutes
    interval: 1m
    input_series:
      - series: limitwatch_warnings_total{instance="a"}
        values: 3x4 4x15
    alert_rule_test:
      - {alertname: LimitwatchPossibleSlip, eval_time: 4m}
      - alertname: LimitwatchPossibleSlip
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: A message about the market took effect, but may be a slip
              runbook_url: docs/monitoring.md#limitwatchpossibleslip
      - {alertname: LimitwatchPossibleSlip, eval_time: 20m}

  - name: one bad input fires; old ones and a restart do not
    interval: 1m
    input_series:
      - series: limitwatch_errors_total{instance="a"}
        values: 7 7 7 0 0 1x15
    alert_rule_test:
      - {alertname: LimitwatchBadInput, eval_time: 4m}
      - alertname: LimitwatchBadInput
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Input is being refused as bad
              runbook_url: docs/monitoring.md#limitwatchbadinput
      - {alertname: LimitwatchBadInput, eval_time: 20m}

  - name: a partition may move, but not stay unowned, though another is claimed twice
    interval: 30s
    input_series:
      - series: limitwatch_partitions{instance="a"}
        values: 2x8
      - series: limitwatch_partitions{instance="b"}
        values: 2x8
      - series: limitwatch_partition_owned{instance="a", partition="0"}
        values: 1x8
      - series: limitwatch_partition_owned{instance="b", partition="0"}
        values: _ _ _ _ 1x4
      - series: limitwatch_partition_owned{instance="a", partition="1"}
        values: 1 stale
      - series: limitwatch_partition_owned{instance="b", partition="1"}
        values: _ _ _ 1 1 stale
    alert_rule_test:
      - {alertname: LimitwatchPartitionUnowned, eval_time: 1m}
      - {alertname: LimitwatchPartitionUnowned, eval_time: 2m}
      - alertname: LimitwatchPartitionUnowned
        eval_time: 4m
        exp_alerts: &unowned
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A partition has no owner, so its participants get no decisions
              runbook_url: docs/monitoring.md#limitwatchpartitionunowned

  - name: when every worker is gone, even from service discovery, one alert says so
    interval: 1m
    input_series:
      - series: limitwatch_partitions{instance="a"}
        values: 1 stale
      - series: limitwatch_sequencer{instance="a"}
        values: 1 stale
      - series: limitwatch_partition_owned{instance="a", partition="0"}
        values: 1 stale
    alert_rule_test:
      - {alertname: LimitwatchPartitionUnowned, eval_time: 2m, exp_alerts: *unowned}
      - {alertname: LimitwatchNoSequencer, eval_time: 2m}

  - name: the sequencer may move, but not stay away
    interval: 30s
    input_series:
      - series: limitwatch_sequencer{instance="a"}
        values: 1 0x8
      - series: limitwatch_sequencer{instance="b"}
        values: 0 0 0 1 1 0x4
    alert_rule_test:
      - {alertname: LimitwatchNoSequencer, eval_time: 1m}
      - {alertname: LimitwatchNoSequencer, eval_time: 2m}
      - alertname: LimitwatchNoSequencer
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No worker is the sequencer, so no input is read
              runbook_url: docs/monitoring.md#limitwatchnosequencer

  - name: a worker is down or not ready, as against restarting or another job's
    interval: 1m
    input_series:
      - series: up{job="limitwatch", instance="a"}
        values: 1 0 0
      - series: up{job="limitwatch", instance="b"}
        values: 1 1 0
      - series: up{job="other", instance="c"}
        values: 0 0 0
      - series: limitwatch_ready{job="limitwatch", instance="d"}
        values: 0 0 0
      - series: limitwatch_ready{job="limitwatch", instance="e"}
        values: 1 0 0
    alert_rule_test:
      - alertname: LimitwatchWorkerDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, job: limitwatch, instance: a}
            exp_annotations:
              summary: a cannot be scraped
              runbook_url: docs/monitoring.md#limitwatchworkerdown
      - alertname: LimitwatchWorkerNotReady
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, job: limitwatch, instance: d}
            exp_annotations:
              summary: d runs but is not ready
              runbook_url: docs/monitoring.md#limitwatchworkernotready

  - name: lag fires if it lasts, whoever has the partition
    interval: 1m
    input_series:
      - series: limitwatch_lag_records{instance="a", topic="journal", partition="0"}
        values: 1001 1001 stale
      - series: limitwatch_lag_records{instance="b", topic="journal", partition="0"}
        values: _ 1001 1001
      - series: limitwatch_lag_records{instance="a", topic="journal", partition="1"}
        values: 1000 1000 1000
      - series: limitwatch_lag_records{instance="a", topic="trades", partition="0"}
        values: 0 90000 90000
    alert_rule_test:
      - alertname: LimitwatchLag
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, topic: journal, partition: "0"}
            exp_annotations:
              summary: Reading of journal/0 is behind
              runbook_url: docs/monitoring.md#limitwatchlag

  - name: decisions are slow at 2% over a second, not at 0.5% or with no trades
    interval: 30s
    input_series:
      - series: limitwatch_decision_latency_seconds_bucket{instance="a", le="1.0"}
        values: 0+995x20 20880+980x19 39500x20
      - series: limitwatch_decision_latency_seconds_bucket{instance="a", le="2.5"}
        values: 0+1000x40 40000x20
      - series: limitwatch_decision_latency_seconds_bucket{instance="a", le="+Inf"}
        values: 0+1000x40 40000x20
    alert_rule_test:
      - {alertname: LimitwatchSlowDecisions, eval_time: 10m}
      - alertname: LimitwatchSlowDecisions
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Over 1% of decisions take more than a second
              runbook_url: docs/monitoring.md#limitwatchslowdecisions
      - {alertname: LimitwatchSlowDecisions, eval_time: 30m}

  - name: snapshots have stalled, as against the first input of the morning
    interval: 1m
    input_series:
      - series: limitwatch_snapshot_age_seconds{instance="a", partition="0"}
        values: 0+60x16
      - series: limitwatch_snapshot_age_seconds{instance="b", partition="0"}
        values: _x15 900 960
      - series: limitwatch_snapshot_age_seconds{instance="a", partition="1"}
        values: 0x14 50000 30
    alert_rule_test:
      - {alertname: LimitwatchSnapshotsStalled, eval_time: 15m}
      - alertname: LimitwatchSnapshotsStalled
        eval_time: 16m
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0"}
            exp_annotations:
              summary: Partition 0 is not being snapshotted
              runbook_url: docs/monitoring.md#limitwatchsnapshotsstalled

  - name: input that waits pages at once, even if only one worker sees it
    interval: 5s
    input_series:
      - {series: 'up{job="limitwatch", instance="a"}', values: 1x24}
      - {series: 'limitwatch_ready{instance="a"}', values: 1x24}
      - {series: 'limitwatch_undecided_seconds{instance="b"}', values: 2x5 12 2x2 6+5x3 2x10}
    alert_rule_test:
      - {alertname: LimitwatchNotDeciding, eval_time: 30s}
      - alertname: LimitwatchNotDeciding
        eval_time: 1m
        exp_alerts: &not-deciding
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Input is not being decided
              runbook_url: docs/monitoring.md#limitwatchnotdeciding
      - {alertname: LimitwatchNotDeciding, eval_time: 90s}

  - name: a rebalance does not page, but 15 seconds without a ready worker do, alive or dead
    interval: 5s
    input_series:
      - {series: 'up{job="limitwatch", instance="a"}', values: 1x14 0x5}
      - {series: 'limitwatch_ready{instance="a"}', values: 1x4 0 0 1 0x6 stale}
    alert_rule_test:
      - {alertname: LimitwatchNotDeciding, eval_time: 30s}
      - {alertname: LimitwatchNotDeciding, eval_time: 1m, exp_alerts: *not-deciding}
      - {alertname: LimitwatchNotDeciding, eval_time: 90s, exp_alerts: *not-deciding}

  - name: a bad set-up and a topic made anew each raise their alert
    interval: 1m
    input_series:
      - {series: 'limitwatch_set_up_faults{instance="a"}', values: 0 2}
      - {series: 'limitwatch_recreated_topics{instance="a"}', values: 0 1}
    alert_rule_test:
      - {alertname: LimitwatchBadSetUp, eval_time: 30s}
      - {alertname: LimitwatchTopicRecreated, eval_time: 30s}
      - alertname: LimitwatchBadSetUp
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: A topic's settings or rights have changed so that no worker could start
              runbook_url: docs/monitoring.md#limitwatchbadsetup
      - alertname: LimitwatchTopicRecreated
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: An input topic was deleted and made anew, so unread input may be lost
              runbook_url: docs/monitoring.md#limitwatchtopicrecreated

  - name: a history that fails or stays far behind warns, and one that is rebuilt in time does not
    interval: 1m
    input_series:
      - {series: 'limitwatch_history_failing{partition="0"}', values: 1x6}
      - {series: 'limitwatch_history_lag_seconds{partition="1"}', values: 0+60x12}
      - {series: 'limitwatch_history_lag_seconds{partition="2"}', values: 0+60x8 0x4}
    alert_rule_test:
      - {alertname: LimitwatchHistoryBehind, eval_time: 4m}
      - alertname: LimitwatchHistoryBehind
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, partition: "0"}
            exp_annotations:
              summary: The history of partition 0 is failing or far behind
              runbook_url: docs/monitoring.md#limitwatchhistorybehind
          - exp_labels: {severity: warning, partition: "1"}
            exp_annotations:
              summary: The history of partition 1 is failing or far behind
              runbook_url: docs/monitoring.md#limitwatchhistorybehind
