# Prometheus rules for nodes that are scraped as the job "mehari".
#
# The node raises and grades its own alarms, and the first group passes them on. The second holds
# what a node cannot say of itself, and the limits that are an operator's to choose.
groups:
  - name: mehari-alarms
    rules:
      - alert: MehariCriticalAlarm
        expr: mehari_alarm{severity="critical"}
        annotations: &alarm
          summary: "{{ $labels.instance }}: {{ $labels.name }}{{ with $labels.subject }} {{ . }}{{ end }}"
          description: "`mehari ctl alarms` says what is wrong, and since when."

      - alert: MehariMajorAlarm
        expr: mehari_alarm{severity="major"}
        for: 1m
        annotations: *alarm

      - alert: MehariMinorAlarm
        expr: mehari_alarm{severity="minor"}
        for: 5m
        annotations: *alarm

      # These are an operator's own doing, a block or a drain, and matter only if forgotten.
      - alert: MehariLeftOutOfService
        expr: mehari_alarm{severity="warning"}
        for: 1h
        annotations: *alarm

  - name: mehari-service
    rules:
      - alert: MehariDown
        expr: up{job="mehari"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes"

      - alert: MehariRestarting
        expr: changes(mehari_start_time_seconds[15m]) >= 3
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} has started {{ $value }} times in 15 minutes"

      - alert: MehariCallsFailing
        expr: |
          sum without (outcome) (rate(mehari_calls_total{outcome=~"failed|aborted|lost"}[5m]))
            / sum without (outcome) (rate(mehari_calls_total[5m])) > 0.01
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: {{ $value | humanizePercentage }} of the calls of {{ $labels.service }} fail"
          description: "The status page has the ladders of the last failures."

      - alert: MehariUnknownServiceKey
        expr: rate(mehari_scf_unknown_service_total[5m]) > 0
        for: 10m
        labels: {severity: minor}
        annotations:
          summary: "{{ $labels.instance }} gets calls that no service is for"

      - alert: MehariNoCalls
        expr: rate(mehari_scf_calls_total[10m]) == 0 and rate(mehari_scf_calls_total[1h] offset 10m) > 1 and mehari_ready == 1
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }} is ready, but its calls have stopped"

      - alert: MehariSlowAnswers
        expr: histogram_quantile(0.99, rate(mehari_answer_latency_seconds_bucket[5m])) > 0.5
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: 1% of calls wait over {{ $value | humanizeDuration }} for an answer"

      - alert: MehariSlowOcs
        expr: histogram_quantile(0.99, rate(mehari_ocs_latency_seconds_bucket[5m])) > 0.2
        for: 5m
        labels: {severity: minor}
        annotations:
          summary: "{{ $labels.instance }}: 1% of credit requests take over {{ $value | humanizeDuration }}"

      - alert: MehariChargesRefused
        expr: increase(mehari_diameter_reports_refused_total[15m]) > 0
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: the OCS has refused reports of usage"
          description: "`mehari ctl charges` lists what was not charged."

      - alert: MehariChargesOwed
        expr: mehari_charges{state="owed"} > 0
        for: 30m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: {{ $value }} charges still wait for an OCS"

      - alert: MehariChargesNotKept
        expr: increase(mehari_drops_total{layer="diameter", reason="charge"}[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }}: the list of charges is full, and new ones are only logged"

      - alert: MehariBacklogFilling
        expr: predict_linear(mehari_pool_used{pool="credit_backlog"}[10m], 3600) > mehari_pool_size
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: the backlog for the OCS will be full within an hour"
          description: "New charged calls then get their default handling."

      # A fault can come and go between two scrapes, and its alarm with it.
      - alert: MehariCheckpointsFailing
        expr: increase(mehari_diameter_journal_failures_total[15m]) > 0
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: checkpoints could not be written, or were removed"

      - alert: MehariLinkFlapping
        expr: increase(mehari_m3ua_link_deactivations_total[15m]) >= 5
        labels: {severity: minor}
        annotations:
          summary: "{{ $labels.instance }}: links keep going down"

      # The layers below hear a shared network's other traffic, and drop it as a matter of course.
      - alert: MehariDroppingMessages
        expr: rate(mehari_drops_total{layer!~"port|ip"}[5m]) > 1
        for: 10m
        labels: {severity: minor}
        annotations:
          summary: "{{ $labels.instance }}: {{ $labels.layer }} drops messages: {{ $labels.reason }}"

      - alert: MehariPoolNearlyFull
        expr: mehari_pool_used / mehari_pool_size > 0.9
        for: 5m
        labels: {severity: major}
        annotations:
          summary: "{{ $labels.instance }}: the pool {{ $labels.pool }} is {{ $value | humanizePercentage }} full"
