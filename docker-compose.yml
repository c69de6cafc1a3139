# A whole run in containers: docker compose up --exit-code-from medium
# docs/deployment.md explains the MOTEWALK_ variables.
name: motewalk

x-service: &service
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  depends_on:
    broker:
      condition: service_healthy
  healthcheck:
    test:
      - CMD
      - python
      - -Ic
      - import os, http.client as h; c = h.HTTPConnection("127.0.0.1", int(os.environ["MOTEWALK_HEALTH"])); c.request("GET", "/"); raise SystemExit(c.getresponse().status != 200)
    interval: 10s
    start_period: 60s

# These write the run's folder. They begin as root only to become the owner of this checkout.
x-writer: &writer
  <<: *service
  user: "0"
  cap_add: [CHOWN, SETGID, SETUID]
  working_dir: /project

x-environment: &environment
  BROKER: broker:1883
  KEYS: /keys
  MOTEWALK_NAME: ${MOTEWALK_NAME:-default}
  MOTEWALK_HEALTH: "8080"
  MOTEWALK_WAIT: ${MOTEWALK_WAIT:-60}

services:
  broker:
    image: eclipse-mosquitto:2.0
    init: true
    entrypoint: [sh, /setup/start.sh]
    environment:
      KEYS: /keys
      XDG_CONFIG_HOME: /state
      HOSTS: ${MOTEWALK_HOSTS:-2}
      MOTES: ${MOTEWALK_MOTES:-}
    ports: ["127.0.0.1:${MOTEWALK_PORT:-}:1883"]
    tmpfs: [/state]
    volumes:
      - ./deploy/broker:/setup:ro
      - medium-key:/keys/medium
      - coordinator-key:/keys/coordinator
      - host-keys:/keys/hosts
      - mote-keys:/keys/motes
    healthcheck:
      test: [CMD, mosquitto_sub, -E]
      interval: 2s
      start_period: 30s

  medium:
    <<: *writer
    command: [medium]
    environment:
      <<: *environment
      RUNS: /runs
      MOTEWALK_OUT: /runs/${MOTEWALK_NAME:-default}
      MOTEWALK_SCENARIO: ${MOTEWALK_SCENARIO:-}
      MOTEWALK_HOSTS: ${MOTEWALK_HOSTS:-2}
      MOTEWALK_WORKERS: ${MOTEWALK_WORKERS:-1}
    volumes:
      - .:/project:ro
      - ./runs:/runs
      - medium-key:/keys:ro

  coordinator:
    <<: *service
    command: [coordinator]
    environment: *environment
    volumes:
      - coordinator-key:/keys:ro

  agent:
    <<: *writer
    command: [agent]
    deploy:
      replicas: ${MOTEWALK_HOSTS:-2}
    environment:
      <<: *environment
      RUNS: /runs
      HOSTS: ${MOTEWALK_HOSTS:-2}
      MOTEWALK_FLASH: /runs/${MOTEWALK_NAME:-default}/flash
    volumes:
      - .:/project:ro
      - ./runs:/runs
      - host-keys:/keys:ro

volumes:
  medium-key:
  coordinator-key:
  host-keys:
  mote-keys:
