# The whole system on one machine, to try it out. See docs/deployment.md.
name: limitwatch

x-limitwatch: &limitwatch
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: *limitwatch
  command: [serve]
  environment:
    LIMITWATCH_BROKER: kafka:19092
    LIMITWATCH_TOKENS: /secrets/hashes/tokens.jsonl
  volumes:
    - hashes:/secrets/hashes:ro
    - history:/var/lib/limitwatch
  depends_on:
    kafka: {condition: service_healthy}
    secrets: {condition: service_completed_successfully}
  stop_grace_period: 60s
  restart: unless-stopped

services:
  secrets:
    <<: *limitwatch
    entrypoint: []
    command: [sh, /make-secrets, /secrets]
    environment:
      LIMITWATCH_TOKENS: /secrets/hashes/tokens.jsonl
    healthcheck: {disable: true}
    volumes:
      - ./make-secrets:/make-secrets:ro
      - hashes:/secrets/hashes
      - operator-token:/secrets/operator
      - monitor-token:/secrets/monitor
      - grafana-password:/secrets/grafana

  kafka:
    image: apache/kafka:4.1.1
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INSIDE://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
    ports: ["127.0.0.1:9092:9092"]
    volumes:
      - kafka:/var/lib/kafka/data
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s
    stop_grace_period: 60s
    restart: unless-stopped

  worker-1:
    <<: *worker
    ports: ["127.0.0.1:8080:8080"]

  worker-2:
    <<: *worker
    ports: ["127.0.0.1:8081:8080"]

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - monitor-token:/secrets/monitor:ro
      - prometheus:/prometheus
    depends_on:
      secrets: {condition: service_completed_successfully}
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD__FILE: /secrets/grafana/password
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/limitwatch.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-password:/secrets/grafana:ro
      - grafana:/var/lib/grafana
    depends_on:
      secrets: {condition: service_completed_successfully}
    restart: unless-stopped

volumes:
  hashes:
  operator-token:
  monitor-token:
  grafana-password:
  history:
  kafka:
  prometheus:
  grafana:
