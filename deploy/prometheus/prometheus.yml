global:
  # With longer ones, LimitwatchNotDeciding no longer fires within 30 seconds.
  scrape_interval: 5s
  evaluation_interval: 5s
  # Makes the alerts' runbook links absolute: the address of the project's files, ending in a slash.
  # external_labels:
  #   runbook_base: ...

rule_files:
  - rules.yml

scrape_configs:
  # The rules know the workers by this job name. Scrape each one, never a load balancer.
  - job_name: limitwatch
    authorization:
      credentials_file: /secrets/monitor/token
    static_configs:
      - targets: ["worker-1:8080", "worker-2:8080"]
