# A trial on one machine: one broker with no login, and ports on loopback only.
# The profiles `console`, `watch` and `notify` each need a little setting up: see docs/operations.md.
name: restrike

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-restrike: &restrike
  <<: *confined
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  depends_on:
    topics: {condition: service_completed_successfully}
    registry: {condition: service_healthy}
  environment: &settings
    RESTRIKE_BOOTSTRAP: kafka:29092
    RESTRIKE_REGISTRY__URL: http://registry:8081
    RESTRIKE_WORKER_ID: worker-0 # a container's host name changes when it is made anew

services:
  kafka:
    image: apache/kafka:4.2.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,INTERNAL://:29092,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,INTERNAL://kafka:29092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,INTERNAL:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:29092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  registry:
    image: confluentinc/cp-schema-registry:8.0.0
    restart: unless-stopped
    ports: ["127.0.0.1:8081:8081"]
    depends_on:
      kafka: {condition: service_healthy}
    environment:
      SCHEMA_REGISTRY_HOST_NAME: registry
      SCHEMA_REGISTRY_LISTENERS: http://0.0.0.0:8081
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: kafka:29092
    healthcheck:
      test: [CMD, bash, -c, "exec 3<>/dev/tcp/127.0.0.1/8081"]
      interval: 5s
      retries: 24

  topics:
    <<: *restrike
    command: [topics]
    restart: "no"
    healthcheck: {disable: true}
    depends_on:
      kafka: {condition: service_healthy}

  processor:
    <<: *restrike
    command: [run]
    ports: ["127.0.0.1:9464:9464"]
    stop_grace_period: 60s

  watch:
    <<: *restrike
    profiles: [watch]
    command: [watch, /inbox, --poll] # a mounted folder may send no events
    user: ${INBOX_OWNER:-10001:10001}
    volumes:
      - {type: bind, source: "${INBOX:-./inbox}", target: /inbox, bind: {create_host_path: false}}
    tmpfs: ["/tmp:mode=1777"]
    ports: ["127.0.0.1:9465:9465"]
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9465/livez')"]

  notify:
    <<: *restrike
    profiles: [notify]
    command: [notify]
    environment:
      <<: *settings
      RESTRIKE_NOTIFY_URLS: "${RESTRIKE_NOTIFY_URLS:-}"
      RESTRIKE_CONSOLE_URL: https://${CONSOLE_HOST:-127.0.0.1:8443}
    ports: ["127.0.0.1:9466:9466"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:9466/livez')"]

  # The proxy and the console share this container's loopback, out of the others' reach.
  # If one of the two owned the network, its restart would cut the other off.
  console-network:
    <<: *confined
    profiles: [console]
    image: &nginx nginxinc/nginx-unprivileged:1.28-alpine
    entrypoint: [sleep, infinity]
    init: true
    ports: ["${CONSOLE_ADDRESS:-127.0.0.1}:8443:8443"]

  proxy:
    <<: *confined
    profiles: [console]
    image: *nginx
    entrypoint: [nginx, -e, stderr, -p, /tmp, -c, /etc/restrike/nginx.conf]
    network_mode: service:console-network
    # One by one, since the folder is closed to all but its owner.
    secrets:
      - {source: passwords, target: /etc/restrike/passwords}
      - {source: groups, target: /etc/restrike/groups}
      - {source: certificate, target: /etc/restrike/tls.crt}
      - {source: key, target: /etc/restrike/tls.key}
    volumes:
      - ./nginx/nginx.conf:/etc/restrike/nginx.conf:ro
      - ./nginx/container.conf:/etc/nginx/restrike/container.conf:ro
    tmpfs: ["/tmp:mode=1777"]

  console:
    <<: *restrike
    profiles: [console]
    command: [console]
    network_mode: service:console-network
    environment:
      <<: *settings
      RESTRIKE_CONSOLE_TRUSTED_PROXY: 127.0.0.1
      RESTRIKE_CONSOLE_ALLOWED_HOST: ${CONSOLE_HOST:-127.0.0.1:8443}
    tmpfs: ["/tmp:mode=1777"] # for uploads and its copy of history
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8470/readyz')"]

secrets:
  passwords: {file: nginx/passwords}
  groups: {file: nginx/groups}
  certificate: {file: nginx/tls.crt}
  key: {file: nginx/tls.key}

volumes:
  kafka:
