# @NAME@: a pretend cluster that works as it is. Put your system in the place of bin/toy, a phase at a time.
#
# After each change: muster recipe test FOLDER
roles:
  # Voters join one at a time.
  server: {parallel: 1, leave_timeout: 1m}

vars:
  # Each node keeps its settings and data here. On a stand-in, it is that one's own folder.
  data_dir: /var/lib/@NAME@
  # A setting, to show how a change reaches the members.
  greeting: hello
  # The toy has no network, so its nodes need a folder that they share.
  shared: /mnt/@NAME@

fixed:
  data_dir: "To change it for one node: `muster remove NODE`, set it for that node, and `muster up`."

# Every step gets these, and so do test/write and test/read.
env:
  DIR: ${node.var.data_dir}
  SHARED: ${var.shared}

# cloud-init may still be installing the software.
setup:
  - {name: installed, run: command -v toy, retry: 5m}

# Prints the id of the cluster that this machine is in already, or nothing. If it cannot tell, it must fail.
detect:
  - {name: cluster id, run: toy id}

# Before `init` or `join`, and again on members, one voter at a time, when an input changes.
prepare:
  - name: settings
    file: ${var.data_dir}/toy.conf
    template: templates/toy.conf
    mode: "0644"
  - service: "@NAME@"
    command: [toy, serve]
    env: {DIR: "${var.data_dir}"}
    watch: ["${var.data_dir}/toy.conf"]

# On the first node, once. A step that is cut off runs again only if it has `unless` or `retry`.
init:
  - {name: start cluster, unless: toy has-quorum, run: toy init}

# On a member, just before each join. An output is secret unless it is `public`.
admit:
  - {name: token, run: toy token, output: token, retry: 1m}

join:
  - name: join
    run: toy join "$TOKEN"
    env: {TOKEN: "${admit.token}"}
    retry: 1m

ready:
  - {name: quorum, run: toy has-quorum}

# It must fail when this member does not work, and when there is no quorum.
check:
  - {name: quorum, run: toy has-quorum, retry: 2s}

# The system's own list, by which Muster guards the quorum.
members:
  - name: list
    run: |
      . "$MUSTER_LIB/common.sh"
      list=$(toy members)
      echo "$list" | awk '{ print $1, "-", "true", "false", ($2 == "up" ? "true" : "false") }' | as_members

# On the survivor that `muster recover` names.
recover:
  - {name: cluster of one, run: toy force-alone}

# On the node, with no coordinator. At a power-off it stays a member unless it has stepped down.
leave:
  - {name: step down, run: step-down}
  - {name: still a voter, stay_if: test ! -e "$DIR/leaving"}

# On a member, for a node that has left or died. It must be enough by itself.
evict:
  - {name: remove, run: toy remove "$MUSTER_PEER_ADDRESS", retry: 10s}

test:
  stand_in: {shared: ../shared}
  change: {greeting: good day}
