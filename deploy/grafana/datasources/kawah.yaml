apiVersion: 1
datasources:
  - { name: Prometheus, uid: prometheus, type: prometheus, url: "http://prometheus:9090" }
  - name: InfluxDB
    uid: influxdb
    type: influxdb
    url: http://influxdb:8086
    jsonData: { version: Flux, organization: kawah, defaultBucket: kawah }
    secureJsonData: { token: $INFLUXDB_TOKEN }
