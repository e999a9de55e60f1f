global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [rules.yml]

scrape_configs:
  - job_name: kawah
    static_configs:
      - targets: ["kawah:8080"]
