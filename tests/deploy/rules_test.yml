rule_files: [../../deploy/prometheus/rules.yml]
evaluation_interval: 1m
tests:
  - name: a well site raises nothing, though messages pass through and InfluxDB is away
    interval: 1m
    input_series:
      - { series: 'up{job="kawah"}', values: 1 0 1+0x60 }
      - { series: kawah_healthy, values: 1+0x60 }
      - { series: 'kawah_outbox_depth{destination="notify-1"}', values: 0+0x35 3 3 0+0x25 }
      - { series: 'kawah_outbox_depth{destination="influxdb"}', values: 9+9x60 }
      - { series: kawah_processing_lag_seconds, values: 3+0x60 }
      - { series: 'kawah_station_silence_seconds{station="VG.CDT"}', values: 4+0x60 }
      - { series: 'kawah_job_failed{step="relocate"}', values: 0+0x60 }
      - { series: kawah_change_alarm, values: 0+0x60 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 60m }
  - name: each fault raises its alert
    interval: 1m
    input_series:
      - { series: 'up{job="kawah"}', values: 0+0x60 }
      - { series: kawah_healthy, values: 0+0x60 }
      - { series: 'kawah_outbox_depth{destination="notify-1"}', values: 1+0x60 }
      - { series: kawah_processing_lag_seconds, values: 90+0x60 }
      - { series: 'kawah_station_silence_seconds{station="VG.CDT"}', values: 0+60x60 }
      - { series: 'kawah_job_failed{step="relocate"}', values: 1+0x60 }
      - { series: kawah_change_alarm, values: 1+0x60 }
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 40m
        exp_samples: [{ labels: "{}", value: 7 }]
    alert_rule_test:
      - alertname: KawahStationSilent
        eval_time: 31m
        exp_alerts:
          - exp_labels: { severity: warning, station: VG.CDT }
            exp_annotations: { summary: VG.CDT has been silent for half an hour. }
