apiVersion: 1
providers:
  - name: Kawah
    type: file
    options: { path: /etc/grafana/provisioning/dashboards }
