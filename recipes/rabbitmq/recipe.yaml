# RabbitMQ 3.10 to 4.3. Nodes join one at a time, and quorum queues follow as they come and go.
#
# Needs the rabbitmq-server package and systemd on each node, and TCP 4369 and 25672 between them, over IPv4.
# With the var tls false that traffic is not encrypted, and the cookie is a key to every node.
#
# `rabbitmq-recipe NAME` calls the function of that name in lib/.
leader: server
roles:
  server:
    parallel: 1
    leave_needs: [rabbitmq-server.service, epmd.service, epmd.socket]
    leave_timeout: 2m

vars:
  # Nodes and clients use TLS, and need a certificate from the authority `rabbitmq`. Clients move to port 5671, and the
  # user `admin` takes the place of `guest`. It cannot change once there are members.
  tls: true
  # Of each node's certificate. `muster up`, `muster serve` and `terraform apply` renew it before it runs out.
  tls_lifetime: 3650d
  # Each quorum queue is given at least this many replicas, as far as there are nodes.
  replicas: 3
  # Where the nodes talk to each other: RabbitMQ's NODE_PORT plus 20000.
  cluster_port: 25672
  # Go on with a version that the recipe does not know.
  any_version: false

fixed:
  tls:
    assumed: false
    advice: >-
      To change it, form a second cluster in another folder, and move over with `rabbitmqctl export_definitions` and a shovel.
      Or, if the data can go, run `muster down` with the old value, and then `muster up` with the new.
  cluster_port: {advice: "It must be the port that RabbitMQ's own settings give."}

notes:
  - when: ${var.tls}
    text: |
      For a client of amqps://admin@${node.address}:5671, its ca.pem, cert.pem and key.pem, and its password:
        muster certificate rabbitmq --name admin --to certs
        muster output init.admin_password --show-secrets

# A leader runs some of these steps for another node, and then goes by its own vars.
x-env: &env
  TLS: ${var.tls}
  REPLICAS: ${node.var.replicas}
  CLUSTER_PORT: ${node.var.cluster_port}
  ANY_VERSION: ${node.var.any_version}

setup:
  - name: check
    env: *env
    run: rabbitmq-recipe require_installed
    retry: 5m
  - name: version
    env: *env
    run: rabbitmq-recipe require_version RabbitMQ 3.10 4.3 ctl version
  - name: address
    env: *env
    run: rabbitmq-recipe require_ipv4
  - name: certificate
    when: ${var.tls}
    certificate: /var/lib/muster-rabbitmq/tls
    authority: rabbitmq
    names: [localhost, 127.0.0.1]
    lifetime: ${var.tls_lifetime}
    owner: rabbitmq
  # This comes after your own steps, which may mount a disk for RabbitMQ.
  - name: disk
    last: true
    env: *env
    run: rabbitmq-recipe take_disk
    retry: 1s

detect:
  - name: cluster
    env: *env
    run: rabbitmq-recipe detect
    retry: 1m

prepare:
  - name: unit
    env: *env
    run: rabbitmq-recipe keep_unit
    retry: 30s

# How a cluster forms is in lib/join.sh.
init:
  - name: start
    env: *env
    unless: rabbitmq-recipe has_founded
    run: rabbitmq-recipe found
  - name: admin
    when: ${var.tls}
    env: *env
    run: rabbitmq-recipe new_admin_password
    output: admin_password
    retry: 1m

admit:
  - name: cookie
    env: *env
    run: rabbitmq-recipe cookie
    output: cookie
    retry: 1m
  - name: seed
    env: *env
    run: rabbitmq-recipe seed
    output: seed
    public: true
    retry: 2m

join:
  - name: join
    env:
      <<: *env
      SEED: ${admit.seed}
    stdin: ${admit.cookie}
    unless: rabbitmq-recipe has_joined
    run: rabbitmq-recipe join
    retry: 2m
  - name: replicas
    env: *env
    run: rabbitmq-recipe spread
    retry: 2m

ready:
  - name: health
    env: *env
    run: rabbitmq-recipe check 10

check:
  - name: health
    env: *env
    run: rabbitmq-recipe check 30

members:
  - name: list
    env: *env
    run: rabbitmq-recipe list_members
    retry: 10s

configure:
  - name: certificate
    when: ${var.tls}
    env: *env
    run: rabbitmq-recipe load_certificate
    # If the one that it has loaded has expired, it answers only once it has found the new one, within two minutes.
    retry: 3m

drain:
  - name: only copies
    env: *env
    run: rabbitmq-recipe require_no_only_copy
    retry: 2s
  - name: hand over
    env: *env
    run: rabbitmq-recipe drain
    retry: 1m

leave:
  - name: remove
    env: *env
    run: rabbitmq-recipe leave
  # The mark is on disk, since after a power cut this is asked at the next boot.
  - name: still a member
    stay_if: '[ ! -e /var/lib/muster-rabbitmq/leaving ]'

evict:
  - name: remove
    env: *env
    run: rabbitmq-recipe evict
    retry: 2m

test:
  env:
    TLS: ${var.tls}
    PASSWORD: ${init.admin_password}
  # It takes over the one RabbitMQ of its machine.
  stand_in: false
  change: {tls_lifetime: 3000d}
