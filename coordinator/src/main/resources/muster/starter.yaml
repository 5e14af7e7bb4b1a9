leader: server               # the role that runs init, admit and evict
roles:
  server: {parallel: 1}      # voters join one at a time
  worker: {}

init:                        # once, on one server
  - run: od -An -N16 -tx1 /dev/urandom | tr -d ' '
    output: token            # secret unless `public: true`

join:                        # on every other node, after init
  - run: echo "joining $SERVER with $TOKEN"
    env:                     # values reach shell text through the environment
      SERVER: ${via.address}
      TOKEN: ${init.token}

ready:                       # retried until it passes
  - run: "true"

leave:                       # on the node, at power-off or removal
  - run: echo "leaving ($MUSTER_REASON)"

evict:                       # on a surviving server, once a node is gone
  - run: echo "forgetting $MUSTER_PEER_NODE"
