cluster: database
roles:
  db:
    # At power-off, systemd stops the service and unmounts by itself.
    leave_on: never
    leave_timeout: 5m

vars:
  service: postgresql
  label: data
  mount: /var/lib/postgresql

x-env: &env
  SERVICE: ${var.service}
  LABEL: ${var.label}
  MOUNT: ${var.mount}

# `ready` runs on every node, each time that it joins.
ready:
  - name: mount and start
    env: *env
    run: |
      mkdir -p "$MOUNT"
      grep -qF " $MOUNT " /etc/fstab || echo "LABEL=$LABEL $MOUNT auto defaults,nofail 0 2" >>/etc/fstab
      mountpoint -q "$MOUNT" || mount "$MOUNT"
      systemctl enable --now "$SERVICE"

check:
  - env: *env
    run: mountpoint "$MOUNT" && systemctl is-active "$SERVICE"

leave:
  - name: stop
    env: *env
    run: systemctl disable --now "$SERVICE"
    on_failure: fail
  - name: unmount
    env: *env
    run: '! mountpoint -q "$MOUNT" || umount "$MOUNT"'
    retry: 1m
