# Kawah raises its own alerts. These cover what it cannot say itself: that it is down or cut off.
groups:
  - name: kawah
    rules:
      - alert: KawahDown
        expr: up{job="kawah"} == 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: Kawah does not answer. }
      - alert: KawahUnhealthy
        expr: kawah_healthy == 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: Kawah is not doing its job. See /healthz. }
      - alert: KawahCannotDeliver
        expr: min_over_time(kawah_outbox_depth{destination!="influxdb"}[15m]) > 0
        for: 15m
        labels: { severity: page }
        annotations: { summary: "Messages to {{ $labels.destination }} are not getting out." }
      - alert: KawahFallingBehind
        expr: kawah_processing_lag_seconds > 60
        for: 10m
        labels: { severity: warning }
        annotations: { summary: Detection is over a minute behind its data. }
      - alert: KawahStationSilent
        expr: kawah_station_silence_seconds > 1800
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.station }} has been silent for half an hour." }
      - alert: KawahJobFailed
        expr: kawah_job_failed == 1
        labels: { severity: warning }
        annotations: { summary: "The {{ $labels.step }} step failed." }
      - alert: KawahVpVsChanged
        expr: kawah_change_alarm == 1
        labels: { severity: page }
        annotations: { summary: Vp/Vs has changed. See the dashboard's Structure view. }
