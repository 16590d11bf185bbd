# A fleet of seven nodes that find each other by mDNS. `deploy/testbed/up` starts it; see docs/testbed.md.
#
#          +-- n2 --------------- n3 --+
#     n1 --+ lan1      lan2       lan5 +-- n7
#          +-- n4 ----- n5 ----- n6 --+
#                 lan3     lan4

x-image: &image
  image: ${TESTBED_IMAGE:-aggd-testbed}
  read_only: true

x-node: &node
  <<: *image
  pull_policy: never
  command: [aggd, --config, /settings/node.toml]
  environment: &environment
    # Docker drops multicast on an internal network, but not broadcast.
    AGGD_NETWORK__MDNS_BROADCAST: "true"
  cap_drop: [ALL]
  depends_on:
    keys:
      condition: service_completed_successfully
  volumes:
    - settings:/settings:ro
    - /state

services:
  # Makes the operator's key and the nodes' token on the first start.
  keys:
    <<: *image
    # Used only if there is no image yet, or with --build.
    build:
      context: .
      dockerfile: deploy/Dockerfile.source
    command: [aggctl, init, --if-missing, --config, /settings/node.toml]
    network_mode: none
    volumes:
      - operator:/operator
      - settings:/settings

  n1:
    <<: *node
    hostname: n1
    networks: [lan1]
    environment:
      <<: *environment
      AGGD_SENSORS__SOURCE: "true"
  n2:
    <<: *node
    hostname: n2
    networks: [lan1, lan2]
  n3:
    <<: *node
    hostname: n3
    networks: [lan2, lan5]
  n4:
    <<: *node
    hostname: n4
    networks: [lan1, lan3]
  n5:
    <<: *node
    hostname: n5
    networks: [lan3, lan4]
  n6:
    <<: *node
    hostname: n6
    networks: [lan4, lan5]
  n7:
    <<: *node
    hostname: n7
    networks: [lan5]

  # The flat variant: any number of nodes on one network, each named after its container's id.
  flat:
    <<: *node
    networks: [lan1]
    deploy:
      replicas: 0

  # docker compose run --rm aggctl nodes
  aggctl:
    <<: *image
    pull_policy: never
    profiles: [tools]
    entrypoint: [aggctl]
    command: [nodes]
    networks: [lan1]
    working_dir: /project
    volumes:
      - operator:/operator
      - .:/project:ro

networks:
  lan1: &lan
    internal: true
  lan2: *lan
  lan3: *lan
  lan4: *lan
  lan5: *lan

volumes:
  operator:
  settings:
