cluster: k3s
leader: server
roles:
  server:
    parallel: 1
    admit:
      - run: cat /var/lib/rancher/k3s/server/token
        output: token
        retry: 1m
    ready:
      - run: k3s kubectl get --raw=/readyz && k3s kubectl get node "$MUSTER_NODE"
  agent:
    admit:
      - run: k3s token create --ttl 1h
        output: token
        retry: 2m
    ready:
      - run: systemctl is-active k3s-agent

setup:
  # The image, or your own user data, brings the k3s binary and its install script.
  - run: command -v k3s && command -v k3s-install.sh
    retry: 10m

init:
  - unless: k3s kubectl get --raw=/readyz
    run: INSTALL_K3S_SKIP_DOWNLOAD=true k3s-install.sh server --cluster-init --node-name "$MUSTER_NODE" --node-ip "$MUSTER_ADDRESS"

join:
  - env:
      K3S_TOKEN: ${admit.token}
      K3S_URL: https://${via.address}:6443
    run: INSTALL_K3S_SKIP_DOWNLOAD=true k3s-install.sh "$MUSTER_ROLE" --node-name "$MUSTER_NODE" --node-ip "$MUSTER_ADDRESS"
    retry: 5m

finish:
  - fetch: /etc/rancher/k3s/k3s.yaml
    to: kubeconfig.yaml

# Deleting a node also removes its etcd member and its node password, which frees the name.
evict:
  - run: k3s kubectl drain "$MUSTER_PEER_NODE" --ignore-daemonsets --delete-emptydir-data --timeout 60s
    on_failure: continue
  - run: k3s kubectl delete node "$MUSTER_PEER_NODE" --ignore-not-found
    retry: 2m
