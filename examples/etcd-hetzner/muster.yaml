cluster: etcd-hetzner
user_data: 2
recipe: etcd
roles:
  server:
    # Hetzner deletes the server about 30 s after asking it to shut down.
    leave_timeout: 20s
