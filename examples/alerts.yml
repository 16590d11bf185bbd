# Prometheus alert rules for a fleet, scraped from the /metrics of `aggctl dashboard`.
groups:
  - name: aggd
    rules:
      - alert: NodeDown
        expr: aggd_up == 0
        for: 5m
        annotations:
          summary: "{{ $labels.node }} does not answer"
      - alert: ProgramFailing
        expr: rate(aggd_round_errors_total[5m]) > 0
        for: 5m
        annotations:
          summary: "{{ $labels.program }} fails on {{ $labels.node }}; see aggctl explain"
      - alert: SensorDead
        expr: aggd_sensor_healthy == 0
        for: 10m
        annotations:
          summary: "the sensor {{ $labels.sensor }} on {{ $labels.node }} gives no good reading"
      - alert: ActuatorFailing
        expr: aggd_actuator_healthy == 0
        for: 2m
        annotations:
          summary: "the actuator {{ $labels.actuator }} on {{ $labels.node }} does not follow its output"
      - alert: OverrideForgotten
        expr: aggd_actuator_held == 1
        for: 1d
        annotations:
          summary: "the actuator {{ $labels.actuator }} on {{ $labels.node }} has been held by hand for a day"
      - alert: DiskFailing
        expr: aggd_storage_healthy == 0
        for: 5m
        annotations:
          summary: "{{ $labels.node }} cannot save its state"
      - alert: LinkLossy
        expr: avg_over_time(aggd_link_loss_ratio[15m]) > 0.3
        annotations:
          summary: "{{ $labels.node }} loses many of its packets to {{ $labels.peer }}"
