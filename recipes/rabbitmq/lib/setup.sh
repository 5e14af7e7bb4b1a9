# shellcheck shell=sh
# shellcheck disable=SC2034,SC2153,SC2154 # The other files use and set these.
# --- What a machine needs first

require_installed() {
  for program in systemctl setpriv rabbitmqctl erl; do
    command -v "$program" >/dev/null || fail "$program is not installed"
  done
  # The package has its programs in place before it has made its user and started its service.
  id rabbitmq >/dev/null
  own_disks
  [ "$(systemctl is-active "$UNIT")" != activating ] || is_member || fail "RabbitMQ is still starting"
  mkdir -p "$STATE"
  keep_needrestart_off
}

# It would restart every member at about the same time, after an upgrade of a library.
keep_needrestart_off() {
  mkdir -p /etc/needrestart/conf.d
  # shellcheck disable=SC2016 # This is Perl.
  echo '$nrconf{override_rc}{qr(^rabbitmq-server)} = 0;' >/etc/needrestart/conf.d/muster-rabbitmq.conf
}

# A package starts RabbitMQ at once, and so before a disk is mounted for it.
take_disk() {
  require_listed_disks "$RABBIT_HOME" "$(data_folder '')"
  own_disks
  if is_under_mount "$UNIT" "$RABBIT_HOME" || is_under_mount "$UNIT" "$(data_folder '')"; then
    ! is_member || fail "it is a member, and a disk that was mounted since it started hides its data. Unmount that"
    systemctl stop "$UNIT"
  fi
  keep_to_disks "$UNIT" "$RABBIT_HOME" "$(data_folder '')"
}

require_ipv4() {
  case $REPLICAS in 0* | '' | *[!0-9]*) fail "the var replicas is a whole number, 1 or more" ;; esac
  case $CLUSTER_PORT in '' | *[!0-9]*) fail "the var cluster_port is a number" ;; esac
  require_ip
  case $(ip_of "$MUSTER_ADDRESS") in *:*) fail "$MUSTER_ADDRESS is not IPv4, which the recipe needs; list another address" ;; esac
  patiently 10 has_ip "$(ip_of "$MUSTER_ADDRESS")" ||
    fail "no interface here has $MUSTER_ADDRESS. List the node's own address as 'address', and this one as 'connect'"
}
