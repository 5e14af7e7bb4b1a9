#cloud-config
# A second write_files would replace this one. Give yours to `muster user-data --cloud-config`.
merge_how:
  - {name: list, settings: [append]}
  - {name: dict, settings: [no_replace, recurse_list]}
write_files:
  - path: /var/lib/cloud/scripts/per-instance/muster
    permissions: "0700"
    content: |
      @INSTALL@
