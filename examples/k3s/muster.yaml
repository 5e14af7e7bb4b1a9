cluster: k3s
leader: server

vars:
  version: v1.31.4+k3s1
  # Words, for each node in the list: zone=a disk=ssd, and gpu=true:NoSchedule.
  labels: ""
  taints: ""

roles:
  server:
    parallel: 1
    # A machine that is stopped comes back as the node that it was; one that is destroyed is evicted.
    leave_on: never
    replace: leave_first
    leave_timeout: 2m
    admit:
      - run: cat /var/lib/rancher/k3s/server/token
        output: token
        retry: 1m
    ready: &server
      - run: k3s kubectl get --raw=/readyz && k3s kubectl get node "$MUSTER_NODE"
    check: *server
  agent:
    parallel: 2
    # A kubelet must not be newer than the API server.
    after: [server]
    leave_on: never
    replace: leave_first
    leave_timeout: 2m
    admit:
      - run: k3s token create --ttl 1h
        output: token
        retry: 2m
    ready:
      - run: systemctl is-active k3s-agent
    check:
      - run: k3s kubectl wait --for condition=Ready --timeout 50s "node/$MUSTER_PEER_NODE"
        where: leader

setup:
  - &install
    name: install
    script: install.sh
    args: ["${var.version}"]
    retry: 10m

init:
  - unless: k3s kubectl get --raw=/readyz
    run: INSTALL_K3S_SKIP_DOWNLOAD=true k3s-install.sh server --cluster-init --node-name "$MUSTER_NODE" --node-ip "$MUSTER_ADDRESS"

join:
  # A server's old etcd data would override the address that it is told to join.
  - name: old data
    run: '[ ! -d /var/lib/rancher/k3s/server/db ] || mv /var/lib/rancher/k3s/server "/var/lib/rancher/k3s/server.$(date +%s)"'
  - env:
      K3S_TOKEN: ${admit.token}
      K3S_URL: https://${via.address}:6443
      TAINTS: ${var.taints}
    # It joins with its taints, so that no pod gets there first.
    run: |
      set -f
      for taint in $TAINTS; do set -- "$@" --node-taint "$taint"; done
      INSTALL_K3S_SKIP_DOWNLOAD=true k3s-install.sh "$MUSTER_ROLE" --node-name "$MUSTER_NODE" --node-ip "$MUSTER_ADDRESS" "$@"
    retry: 5m

configure:
  - name: drain
    where: leader
    env: &version {VERSION: "${var.version}"}
    unless: '[ "$(k3s kubectl get node "$MUSTER_PEER_NODE" -o "jsonpath={.status.nodeInfo.kubeletVersion}")" = "$VERSION" ]'
    run: k3s kubectl drain "$MUSTER_PEER_NODE" --ignore-daemonsets --delete-emptydir-data --timeout 5m
    retry: 2m
  - *install
  - name: uncordon
    where: leader
    env: *version
    run: |
      k3s kubectl wait "node/$MUSTER_PEER_NODE" --for "jsonpath={.status.nodeInfo.kubeletVersion}=$VERSION" --timeout 1m
      k3s kubectl uncordon "$MUSTER_PEER_NODE"
    retry: 5m
  # A kubelet may not give itself every label, and sets none once it has joined.
  - name: labels and taints
    where: leader
    env: {LABELS: "${var.labels}", TAINTS: "${var.taints}"}
    run: |
      set -f
      [ -z "$LABELS" ] || k3s kubectl label --overwrite node "$MUSTER_PEER_NODE" -- $LABELS
      [ -z "$TAINTS" ] || k3s kubectl taint --overwrite node "$MUSTER_PEER_NODE" -- $TAINTS
    retry: 1m

finish:
  - fetch: /etc/rancher/k3s/k3s.yaml
    to: kubeconfig.yaml

drain:
  - run: |
      node=$(k3s kubectl get node "$MUSTER_PEER_NODE" --ignore-not-found -o name)
      [ -n "$node" ] || exit 0
      k3s kubectl drain "$MUSTER_PEER_NODE" --ignore-daemonsets --delete-emptydir-data --timeout 5m ||
        { k3s kubectl uncordon "$MUSTER_PEER_NODE"; exit 1; }
    retry: 1m

leave:
  # While it still votes: one of two servers that merely stopped would take the quorum with it.
  - name: step down
    run: |
      [ "$MUSTER_ROLE $MUSTER_REASON" = "server remove" ] && k3s kubectl get --raw=/readyz || exit 0
      k3s kubectl delete node "$MUSTER_NODE" --ignore-not-found --wait=false
      while k3s kubectl get --raw=/readyz --request-timeout 5s >/dev/null; do sleep 1; done
    on_failure: fail
  # A removed server that still ran would join again by itself.
  - name: stop
    run: for unit in k3s k3s-agent; do systemctl disable --now "$unit" 2>/dev/null || :; done

# Deleting a node also removes its etcd member and its node password, which frees the name.
evict:
  - run: k3s kubectl delete node "$MUSTER_PEER_NODE" --ignore-not-found
    retry: 2m
