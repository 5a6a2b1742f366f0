# For `promtool test rules`. The node "a" has each trouble, and "b" comes close to it.
rule_files: [../../packaging/monitoring/alerts.yml]
tests:
  - name: the graver an alarm, the sooner it is passed on
    interval: 1m
    input_series:
      - {series: 'mehari_alarm{instance="a", name="no_ocs", severity="critical"}', values: 1x70}
      - {series: 'mehari_alarm{instance="a", name="link_down", severity="major", subject="stp1"}', values: 1x70}
      - {series: 'mehari_alarm{instance="a", name="capacity", severity="minor"}', values: 1x70}
      - {series: 'mehari_alarm{instance="a", name="draining", severity="warning"}', values: 1x70}
      - {series: 'mehari_alarm{instance="b", name="overload", severity="major"}', values: 1 stale}
    alert_rule_test:
      - alertname: MehariCriticalAlarm
        eval_time: 0m
        exp_alerts:
          - exp_labels: {instance: a, name: no_ocs, severity: critical}
            exp_annotations:
              summary: "a: no_ocs"
              description: &hint "`mehari ctl alarms` says what is wrong, and since when."
      - alertname: MehariMajorAlarm
        eval_time: 1m
        exp_alerts:
          - exp_labels: {instance: a, name: link_down, severity: major, subject: stp1}
            exp_annotations: {summary: "a: link_down stp1", description: *hint}
      - {alertname: MehariMinorAlarm, eval_time: 4m}
      - alertname: MehariMinorAlarm
        eval_time: 5m
        exp_alerts:
          - exp_labels: {instance: a, name: capacity, severity: minor}
            exp_annotations: {summary: "a: capacity", description: *hint}
      - {alertname: MehariLeftOutOfService, eval_time: 59m}
      - alertname: MehariLeftOutOfService
        eval_time: 60m
        exp_alerts:
          - exp_labels: {instance: a, name: draining, severity: warning}
            exp_annotations: {summary: "a: draining", description: *hint}

  - name: a node that is gone, restarts or gets no calls
    interval: 1m
    input_series:
      - {series: 'up{job="mehari", instance="a"}', values: 1 0 0}
      - {series: 'up{job="mehari", instance="b"}', values: 1 1 0}
      - {series: 'mehari_start_time_seconds{instance="a"}', values: 0+60x3}
      - {series: 'mehari_start_time_seconds{instance="b"}', values: 0 60 60 60}
      - {series: 'mehari_scf_calls_total{instance="a"}', values: 0+600x60 36000x15}
      - {series: 'mehari_scf_calls_total{instance="b"}', values: 0+600x60 36000x15}
      - {series: 'mehari_ready{instance="a"}', values: 1x75}
      - {series: 'mehari_ready{instance="b"}', values: 1x60 0x15}
    alert_rule_test:
      - alertname: MehariDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {job: mehari, instance: a, severity: critical}
            exp_annotations: {summary: a does not answer scrapes}
      - alertname: MehariRestarting
        eval_time: 3m
        exp_alerts:
          - exp_labels: {instance: a, severity: major}
            exp_annotations: {summary: a has started 3 times in 15 minutes}
      - {alertname: MehariNoCalls, eval_time: 65m}
      - alertname: MehariNoCalls
        eval_time: 72m
        exp_alerts:
          - exp_labels: {instance: a, severity: major}
            exp_annotations: {summary: "a is ready, but its calls have stopped"}

  - name: calls that fail or wait
    interval: 1m
    input_series:
      - {series: 'mehari_calls_total{instance="a", service="prepaid", outcome="completed"}', values: 0+980x15}
      - {series: 'mehari_calls_total{instance="a", service="prepaid", outcome="lost"}', values: 0+20x15}
      - {series: 'mehari_calls_total{instance="a", service="idle", outcome="lost"}', values: 0x15}
      - {series: 'mehari_calls_total{instance="b", service="prepaid", outcome="busy"}', values: 0+995x15}
      - {series: 'mehari_calls_total{instance="b", service="prepaid", outcome="lost"}', values: 0+5x15}
      - {series: 'mehari_scf_unknown_service_total{instance="a"}', values: 0+1x15}
      - {series: 'mehari_scf_unknown_service_total{instance="b"}', values: 0 1x14}
      - {series: 'mehari_answer_latency_seconds_bucket{instance="a", le="1"}', values: 0+90x15}
      - {series: 'mehari_answer_latency_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x15}
      - {series: 'mehari_answer_latency_seconds_bucket{instance="b", le="0.5"}', values: 0+100x15}
      - {series: 'mehari_answer_latency_seconds_bucket{instance="b", le="+Inf"}', values: 0+100x15}
      - {series: 'mehari_ocs_latency_seconds_bucket{instance="a", le="0.5"}', values: 0+90x15}
      - {series: 'mehari_ocs_latency_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x15}
      - {series: 'mehari_ocs_latency_seconds_bucket{instance="b", le="0.2"}', values: 0+100x15}
      - {series: 'mehari_ocs_latency_seconds_bucket{instance="b", le="+Inf"}', values: 0+100x15}
    alert_rule_test:
      - alertname: MehariCallsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, service: prepaid, severity: major}
            exp_annotations:
              summary: "a: 2% of the calls of prepaid fail"
              description: The status page has the ladders of the last failures.
      - alertname: MehariUnknownServiceKey
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: minor}
            exp_annotations: {summary: a gets calls that no service is for}
      - alertname: MehariSlowAnswers
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: major}
            exp_annotations: {summary: "a: 1% of calls wait over 1s for an answer"}
      - alertname: MehariSlowOcs
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: minor}
            exp_annotations: {summary: "a: 1% of credit requests take over 500ms"}

  - name: what is refused, dropped or used up
    interval: 1m
    input_series:
      - {series: 'mehari_diameter_reports_refused_total{instance="a"}', values: 0x10 1x5}
      - {series: 'mehari_diameter_reports_refused_total{instance="b"}', values: 7x15}
      - {series: 'mehari_m3ua_link_deactivations_total{instance="a"}', values: 0+1x15}
      - {series: 'mehari_m3ua_link_deactivations_total{instance="b"}', values: 0x10 2x5}
      - {series: 'mehari_drops_total{instance="a", layer="tcap", reason="malformed"}', values: 0+120x15}
      - {series: 'mehari_drops_total{instance="b", layer="ip", reason="other_mac"}', values: 0+120x15}
      - {series: 'mehari_pool_used{instance="a", pool="prompts", owner="1"}', values: 95x15}
      - {series: 'mehari_pool_size{instance="a", pool="prompts", owner="1"}', values: 100x15}
      - {series: 'mehari_pool_used{instance="b", pool="prompts", owner="1"}', values: 85x15}
      - {series: 'mehari_pool_size{instance="b", pool="prompts", owner="1"}', values: 100x15}
    alert_rule_test:
      - alertname: MehariChargesRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: major}
            exp_annotations:
              summary: "a: the OCS has refused reports of usage"
              description: "`mehari ctl charges` lists what was not charged."
      - alertname: MehariLinkFlapping
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: minor}
            exp_annotations: {summary: "a: links keep going down"}
      - alertname: MehariDroppingMessages
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, layer: tcap, reason: malformed, severity: minor}
            exp_annotations: {summary: "a: tcap drops messages: malformed"}
      - alertname: MehariPoolNearlyFull
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, pool: prompts, owner: "1", severity: major}
            exp_annotations: {summary: "a: the pool prompts is 95% full"}

  - name: charges that wait, and that find no room
    interval: 1m
    input_series:
      - {series: 'mehari_charges{instance="a", state="owed"}', values: 4x31}
      - {series: 'mehari_charges{instance="b", state="owed"}', values: 0x10 4x21}
      - {series: 'mehari_drops_total{instance="a", layer="diameter", reason="charge"}', values: 0x25 1x6}
      - {series: 'mehari_drops_total{instance="b", layer="diameter", reason="stray_answer"}', values: 0x25 1x6}
    alert_rule_test:
      - alertname: MehariChargesOwed
        eval_time: 31m
        exp_alerts:
          - exp_labels: {instance: a, state: owed, severity: major}
            exp_annotations: {summary: "a: 4 charges still wait for an OCS"}
      - alertname: MehariChargesNotKept
        eval_time: 31m
        exp_alerts:
          - exp_labels: {instance: a, layer: diameter, reason: charge, severity: critical}
            exp_annotations: {summary: "a: the list of charges is full, and new ones are only logged"}

  - name: a node that cannot store what it owes, or soon will not
    interval: 1m
    input_series:
      - {series: 'mehari_pool_used{instance="a", pool="credit_backlog", owner="diameter"}', values: 0+20x15}
      - {series: 'mehari_pool_size{instance="a", pool="credit_backlog", owner="diameter"}', values: 1000x15}
      - {series: 'mehari_pool_used{instance="b", pool="credit_backlog", owner="diameter"}', values: 600+1x15}
      - {series: 'mehari_pool_size{instance="b", pool="credit_backlog", owner="diameter"}', values: 1000x15}
      - {series: 'mehari_diameter_journal_failures_total{instance="a"}', values: 0x10 1x5}
      - {series: 'mehari_diameter_journal_failures_total{instance="b"}', values: 3x15}
    alert_rule_test:
      - alertname: MehariBacklogFilling
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, pool: credit_backlog, owner: diameter, severity: major}
            exp_annotations:
              summary: "a: the backlog for the OCS will be full within an hour"
              description: "New charged calls then get their default handling."
      - alertname: MehariCheckpointsFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {instance: a, severity: major}
            exp_annotations: {summary: "a: checkpoints could not be written, or were removed"}
