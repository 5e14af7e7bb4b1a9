# shellcheck shell=sh
# --- Data on a disk of its own. A daemon that started without that disk would find no data, or write underneath the mount.

disk_settings() { echo "/etc/systemd/system/$1.service.d/muster-disk.conf"; }

# Docker mounts its own folder on itself, for as long as it runs.
is_disk() (
  mountpoint -q "$1" || exit
  [ "$(stat -c %d "$1")" = "$(stat -c %d "$1/..")" ] || exit 0
  source=$(findmnt --noheadings --output FSROOT --mountpoint "$1" | tail -n 1)
  case $1 in *"$source") exit 1 ;; esac
  case $source in *"$1") exit 1 ;; esac
)

# Prints where the disk that holds a folder is mounted, unless that is the root's.
disk_of() (
  folder=$(realpath -m "$1")
  until [ "$folder" = / ] || is_disk "$folder"; do folder=$(dirname "$folder"); done
  [ "$folder" = / ] || printf '%s\n' "$folder"
)

# require_listed_disks FOLDER...: a machine starts without a disk that is late, if its line says nofail.
require_listed_disks() (
  for folder; do
    folder=$(realpath -m "$folder")
    until [ "$folder" = / ]; do
      case ,$(findmnt --fstab --noheadings --first-only --output OPTIONS --mountpoint "$folder" 2>/dev/null), in
        ,, | *,noauto,*) ;;
        *bind,*) mountpoint -q "$folder" ;;
        *) is_disk "$folder" ;;
      esac || fail "/etc/fstab lists a disk at $folder that is not mounted, and would later hide the data. Attach it and mount it, or take that line out"
      folder=$(dirname "$folder")
    done
  done
)

# require_disks UNIT
require_disks() {
  missing=$(sed -n 's/^# Disk: //p' "$(disk_settings "$1")" 2>/dev/null | while read -r disk; do mountpoint -q "$disk" || printf '%s\n' "$disk"; done | head -n 1)
  [ -z "$missing" ] ||
    fail "the disk with its data is not mounted at $missing. Mount it, list it in /etc/fstab, and run systemctl start $1. Only if that disk is given up: delete $(disk_settings "$1"), and run systemctl daemon-reload"
}

# keep_to_disks UNIT FOLDER...: systemd waits by itself only for a mount that it makes, so the unit also looks, again and again.
keep_to_disks() {
  [ -d /run/systemd/system ] || return 0
  require_disks "$1"
  drop_in=$(disk_settings "$1")
  shift
  disks=$(for folder; do disk_of "$folder"; done | sort -u)
  [ -n "$disks" ] || return 0
  mkdir -p "${drop_in%/*}"
  rules=$(printf '%s\n' "$disks" | while read -r disk; do
    cat <<UNIT
# Disk: $disk
[Unit]
RequiresMountsFor=$(quoted "$disk" | sed 's/%/%%/g')
StartLimitIntervalSec=0
[Service]
ExecStartPre=+/bin/sh -c 'mountpoint "\$\$0"' $(quoted "$disk" | sed 's/[%$]/&&/g')
UNIT
  done)
  [ "$rules" != "$(cat "$drop_in" 2>/dev/null)" ] || return 0
  printf '%s\n' "$rules" >"$drop_in"
  systemctl daemon-reload
}

# is_under_mount UNIT FOLDER: it was started before a disk was mounted there, and works on what that hides.
is_under_mount() (
  folder=$(realpath -m "$2") process=/proc/$(systemctl show --value --property MainPID "$1" 2>/dev/null)
  for handle in "$process"/cwd "$process"/fd/*; do
    file=$(readlink "$handle") || continue
    # shellcheck disable=SC3013 # Every sh in use has -ef.
    case $file in *" (deleted)") ;; "$folder" | "$folder"/*) [ "$handle" -ef "$file" ] || [ ! -e "$handle" ] || exit 0 ;; esac
  done
  exit 1
)
