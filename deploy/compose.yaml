# Kawah with Prometheus, InfluxDB and Grafana, published on loopback only.
# docs/deployment.md says what the three variables are.
name: kawah

services:
  kawah:
    build: { context: .., dockerfile: deploy/Dockerfile }
    restart: unless-stopped
    init: true
    stop_grace_period: 20s
    cap_drop: [ALL]
    ports: ["127.0.0.1:8080:8080"]
    volumes: ["${KAWAH_SITE:?the folder that kawah init made}:/site:ro", "kawah:/data"]

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]

  influxdb:
    image: influxdb:2.7
    restart: unless-stopped
    environment:
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${ADMIN_PASSWORD:?eight characters or more}
      DOCKER_INFLUXDB_INIT_ORG: kawah
      DOCKER_INFLUXDB_INIT_BUCKET: kawah
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUXDB_TOKEN:?the same as influxdb.token}
    volumes: ["influxdb:/var/lib/influxdb2", "influxdb-config:/etc/influxdb2"]

  grafana:
    image: grafana/grafana:11.2.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${ADMIN_PASSWORD}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUXDB_TOKEN: ${INFLUXDB_TOKEN}
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./grafana:/etc/grafana/provisioning:ro", "grafana:/var/lib/grafana"]

volumes: { kawah: {}, prometheus: {}, influxdb: {}, influxdb-config: {}, grafana: {} }
