cluster: kubeadm
leader: control
roles:
  control:
    parallel: 1
    # A machine that is stopped comes back as the node that it was; one that is destroyed is evicted.
    leave_on: never
    replace: leave_first
    leave_timeout: 5m
    # Uploaded certificates last two hours, so each joiner gets them afresh.
    admit:
      - &token
        name: token
        run: |
          set -- $(kubeadm token create --ttl 30m --print-join-command)
          printf '{"token": "%s", "hash": "%s"}' "$5" "$7"
        outputs: [token, hash]
        retry: 2m
      - name: certificates
        run: out=$(kubeadm init phase upload-certs --upload-certs); echo "$out" | tail -n 1
        output: certificate_key
        retry: 2m
    join:
      - file: /run/kubeadm-join.yaml
        content: |
          apiVersion: kubeadm.k8s.io/v1beta4
          kind: JoinConfiguration
          nodeRegistration: {name: "${node.name}"}
          discovery:
            bootstrapToken: {apiServerEndpoint: "${var.endpoint}", token: "${admit.token}", caCertHashes: ["${admit.hash}"]}
          controlPlane:
            certificateKey: "${admit.certificate_key}"
            localAPIEndpoint: {advertiseAddress: "${node.address}"}
      - &join
        run: kubeadm join --config /run/kubeadm-join.yaml && rm /run/kubeadm-join.yaml
    ready: &control
      - run: |
          case $MUSTER_ADDRESS in *:*) host="[$MUSTER_ADDRESS]" ;; *) host=$MUSTER_ADDRESS ;; esac
          kubectl --kubeconfig /etc/kubernetes/admin.conf --server "https://$host:6443" get --raw=/readyz
    check: *control
  worker:
    parallel: 2
    leave_on: never
    replace: leave_first
    leave_timeout: 5m
    admit: [*token]
    join:
      - file: /run/kubeadm-join.yaml
        content: |
          apiVersion: kubeadm.k8s.io/v1beta4
          kind: JoinConfiguration
          nodeRegistration: {name: "${node.name}"}
          discovery:
            bootstrapToken: {apiServerEndpoint: "${var.endpoint}", token: "${admit.token}", caCertHashes: ["${admit.hash}"]}
      - *join
    ready:
      - run: systemctl is-active kubelet
    check:
      - run: systemctl is-active kubelet
      - run: kubectl --kubeconfig /etc/kubernetes/admin.conf get node "$MUSTER_PEER_NODE"
        where: leader

vars:
  # A load balancer in front of the control planes.
  endpoint: kube.example.com:6443
  pod_cidr: 10.244.0.0/16

setup:
  - run: command -v kubeadm && systemctl is-active containerd
    retry: 10m

init:
  - env:
      ENDPOINT: ${var.endpoint}
      PODS: ${var.pod_cidr}
    run: |
      kubeadm init --control-plane-endpoint "$ENDPOINT" --pod-network-cidr "$PODS" \
        --apiserver-advertise-address "$MUSTER_ADDRESS" --node-name "$MUSTER_NODE" --skip-token-print

finish:
  - fetch: /etc/kubernetes/admin.conf
    to: kubeconfig.yaml

drain:
  - env: &admin {KUBECONFIG: /etc/kubernetes/admin.conf}
    run: |
      node=$(kubectl get node "$MUSTER_PEER_NODE" --ignore-not-found -o name)
      [ -n "$node" ] || exit 0
      kubectl drain "$MUSTER_PEER_NODE" --ignore-daemonsets --delete-emptydir-data --timeout 5m ||
        { kubectl uncordon "$MUSTER_PEER_NODE"; exit 1; }
    retry: 1m

# Without a reset, its next join would fail. The reset deletes etcd's data, so a snapshot of that is set aside first.
# The files of an etcd that is running may not fit together, so they are copied only if it gives no snapshot.
leave:
  - name: keep data
    run: |
      [ -d /var/lib/etcd/member ] || exit 0
      keys=/etc/kubernetes/pki/etcd
      etcd=$(crictl ps --quiet --name '^etcd$' || :)
      if crictl exec "$etcd" etcdctl --cacert $keys/ca.crt --cert $keys/peer.crt --key $keys/peer.key snapshot save /var/lib/etcd/kept.db; then
        mv /var/lib/etcd/kept.db "/var/lib/etcd.$(date +%s).db"
      else
        cp -a /var/lib/etcd "/var/lib/etcd.$(date +%s)"
      fi
    on_failure: fail
  - name: reset
    run: kubeadm reset -f

evict:
  - name: etcd member
    env: *admin
    run: |
      [ "$MUSTER_PEER_ROLE" = control ] || exit 0
      pki=/etc/kubernetes/pki/etcd
      ctl() {
        kubectl -n kube-system exec "etcd-$MUSTER_NODE" -- etcdctl --cacert $pki/ca.crt --cert $pki/peer.crt --key $pki/peer.key "$@"
      }
      members=$(ctl member list)
      # A learner that never started has no name, and would block every later join.
      case $MUSTER_PEER_ADDRESS in *:*) host="[$MUSTER_PEER_ADDRESS]" ;; *) host=$MUSTER_PEER_ADDRESS ;; esac
      id=$(echo "$members" | awk -F ', ' -v url="https://$host:2380" '$4 == url { print $1 }')
      [ -z "$id" ] || ctl member remove "$id"
    retry: 2m
  - name: node
    env: *admin
    run: kubectl delete node "$MUSTER_PEER_NODE" --ignore-not-found
    retry: 2m
