# etcd 3.4 or later. Members are added one at a time as learners, then promoted.
#
# Needs etcd and etcdctl on each node. Traffic is plain HTTP on the node's address: keep it on a private
# network, or copy this recipe and add etcd's TLS settings.
cluster: etcd
leader: server
roles:
  server:
    parallel: 1
    leave_needs: [muster-etcd.service]

vars:
  etcd: etcd
  etcdctl: etcdctl
  # Each node keeps its data and settings in a folder of its name under this one.
  data_dir: /var/lib/muster-etcd
  client_port: 2379
  peer_port: 2380
  # systemd installs muster-etcd.service; process starts etcd in the background.
  start: systemd

x-env: &env
  ETCD: ${var.etcd}
  CTL: ${var.etcdctl}
  DIR: ${var.data_dir}/${node.name}
  CLIENT_PORT: ${var.client_port}
  PEER_PORT: ${var.peer_port}
  START: ${var.start}

setup:
  - name: check
    env: *env
    run: |
      command -v "$ETCD" >/dev/null && "$CTL" version >/dev/null ||
        { echo "install etcd and etcdctl in the image or with cloud-init, or set the vars that name them" >&2; exit 1; }
      case $START in systemd | process) ;; *) echo "the var start is systemd or process" >&2; exit 1 ;; esac
      mkdir -p "$DIR"
      chmod 700 "$DIR"
    retry: 5m
  - name: helpers
    file: ${var.data_dir}/${node.name}/helpers.sh
    content: |
      url() { case $1 in *:*) echo "http://[$1]:$2" ;; *) echo "http://$1:$2" ;; esac; }
      CLIENT=$(url "$MUSTER_ADDRESS" "$CLIENT_PORT")
      PEER=$(url "$MUSTER_ADDRESS" "$PEER_PORT")
      ctl() { ETCDCTL_API=3 "$CTL" --endpoints "${AT:-$CLIENT}" --command-timeout 3s "$@"; }
      # Prints a field of the member with this peer URL: 1 is its id, 6 whether it is a learner.
      field() { printf '%s\n' "$members" | awk -F ', ' -v url="$1" -v n="$2" '$4 == url { print $n }'; }

      running() {
        if [ "$START" = systemd ]; then systemctl is-active --quiet muster-etcd
        else [ -f "$DIR/pid" ] && ps -o args= -p "$(cat "$DIR/pid")" | grep -qF "$DIR/etcd.yaml"; fi
      }

      stop() {
        if [ "$START" = systemd ]; then systemctl disable --quiet muster-etcd 2>/dev/null || :; systemctl stop --no-block muster-etcd 2>/dev/null || :
        elif running; then kill "$(cat "$DIR/pid")"; fi
      }

      # start CLUSTER STATE. Data of an earlier membership is set aside, never deleted.
      start() {
        stop
        while running; do sleep 0.2; done
        [ ! -d "$DIR/data" ] || mv "$DIR/data" "$DIR/data.$(date +%s).$$"
        cat >"$DIR/etcd.yaml" <<EOF
      name: "$MUSTER_NODE"
      data-dir: "$DIR/data"
      listen-peer-urls: "$PEER"
      initial-advertise-peer-urls: "$PEER"
      listen-client-urls: "$CLIENT"
      advertise-client-urls: "$CLIENT"
      initial-cluster: "$1"
      initial-cluster-state: "$2"
      initial-cluster-token: "$MUSTER_CLUSTER"
      strict-reconfig-check: true
      EOF
        if [ "$START" = process ]; then
          setsid "$ETCD" --config-file "$DIR/etcd.yaml" >>"$DIR/etcd.log" 2>&1 &
          echo $! >"$DIR/pid"
          return
        fi
        cat >/etc/systemd/system/muster-etcd.service <<EOF
      [Unit]
      Description=etcd
      Wants=network-online.target
      After=network-online.target
      [Service]
      ExecStart="$(command -v "$ETCD")" --config-file "$DIR/etcd.yaml"
      Restart=on-failure
      LimitNOFILE=65536
      [Install]
      WantedBy=multi-user.target
      EOF
        systemctl daemon-reload
        systemctl enable --quiet --now muster-etcd
      }

init:
  - name: start
    env: *env
    unless: . "$DIR/helpers.sh"; running && ctl endpoint health
    run: . "$DIR/helpers.sh"; start "$MUSTER_NODE=$PEER" new

admit:
  - name: add learner
    env: *env
    run: |
      . "$DIR/helpers.sh"
      joiner=$(url "$MUSTER_PEER_ADDRESS" "$PEER_PORT")
      members=$(ctl member list)
      if [ -z "$(field "$joiner" 1)" ]; then
        ctl member add "$MUSTER_PEER_NODE" --peer-urls "$joiner" --learner >/dev/null
        members=$(ctl member list)
      fi
      # A member that has yet to start has no name.
      printf '%s\n' "$members" | awk -F ', ' -v url="$joiner" -v name="$MUSTER_PEER_NODE" \
        '{ printf "%s%s=%s", (NR > 1 ? "," : ""), ($4 == url ? name : $3), $4 }'
    output: cluster
    public: true
    retry: 2m

join:
  - name: start
    env:
      <<: *env
      CLUSTER: ${admit.cluster}
    unless: . "$DIR/helpers.sh"; running && grep -qF "\"$CLUSTER\"" "$DIR/etcd.yaml"
    run: . "$DIR/helpers.sh"; start "$CLUSTER" existing
  - name: promote
    env:
      <<: *env
      VIA: ${via.address}
    run: |
      . "$DIR/helpers.sh"
      AT=$(url "$VIA" "$CLIENT_PORT")
      members=$(ctl member list)
      [ "$(field "$PEER" 6)" = false ] || ctl member promote "$(field "$PEER" 1)" 2>&1 | tail -n 1
      members=$(ctl member list)
      [ "$(field "$PEER" 6)" = false ]
    retry: 2m

ready:
  - name: health
    env: *env
    run: . "$DIR/helpers.sh"; ctl endpoint health

leave:
  - name: remove
    env: *env
    run: |
      . "$DIR/helpers.sh"
      [ "$MUSTER_REASON" != down ] || exit 0
      members=$(ctl member list)
      # Of voters that stop together, the one listed first stays, so that they never all leave.
      first=$(printf '%s\n' "$members" | awk -F ', ' '$6 == "false" { print $4; exit }')
      [ "$first" != "$PEER" ] || [ "$MUSTER_REASON" = remove ] || exit 0
      ctl member remove "$(field "$PEER" 1)"
      touch "$DIR/data/removed"
    retry: 10s
    # etcd refuses a removal that would cost the quorum, and stopping would cost it all the same.
    on_failure: fail
  - name: last voter
    env: *env
    stay_if: '[ ! -e "$DIR/data/removed" ]'
  - name: stop
    env: *env
    run: . "$DIR/helpers.sh"; stop

evict:
  - name: remove
    env: *env
    run: |
      . "$DIR/helpers.sh"
      members=$(ctl member list)
      id=$(field "$(url "$MUSTER_PEER_ADDRESS" "$PEER_PORT")" 1)
      [ -z "$id" ] || ctl member remove "$id"
    retry: 2m
