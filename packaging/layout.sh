# shellcheck shell=sh disable=SC2154 # The caller sets root, work and out.
# How the programs are laid out and packed, for scripts/package and scripts/agent-archive.

SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git -C "$root" log -1 --format=%ct 2>/dev/null || date +%s)}
export SOURCE_DATE_EPOCH

# lay_out PROGRAM MODULE UNIT
lay_out() {
  rm -rf "${work:?}/$1"
  mkdir -p "$work/$1/bin" "$work/$1/lib" "$work/$1/systemd"
  cp "$root/bin/$1" "$work/$1/bin/"
  chmod 755 "$work/$1/bin/$1"
  cp "$root/lib/launch.sh" "$root/$2/target/$1.jar" "$work/$1/lib/"
  [ ! -e "$root/$2/target/$1.classes" ] || cp "$root/$2/target/$1.classes" "$work/$1/lib/"
  cp "$root/systemd/$3" "$work/$1/systemd/"
}

# add_runtime PROGRAM ARCH MODULES
add_runtime() {
  "$root/scripts/find-jdk" "$2" >"$work/jdk"
  { read -r jdk && read -r jlink && read -r glibc; } <"$work/jdk"
  rm -rf "$work/$1/runtime"
  # Since Java 22 the elliptic curves are part of java.base, and their module is an empty shell.
  set -- "$1" "$2" --add-modules "java.base,java.logging,jdk.crypto.ec,jdk.unsupported$3"
  [ ! -d "$jdk/jmods" ] || set -- "$@" --module-path "$jdk/jmods"
  folder=$work/$1/runtime needs="$2 $glibc"
  shift 2
  "$jlink" -J-XX:+UseSerialGC -J-XX:TieredStopAtLevel=1 "$@" --strip-java-debug-attributes --no-header-files --no-man-pages --output "$folder" >"$work/jlink.log" 2>&1 || {
    cat "$work/jlink.log" >&2
    exit 1
  }
  # The launcher reads this to say why a machine cannot run it.
  echo "$needs" >"$folder/needs"
}

# tarball PROGRAM FILE
tarball() {
  chmod -R u+w,go-w,a+rX "$work/$1"
  if tar --version | grep -q GNU; then
    tar -C "$work" --sort=name --mtime="@$SOURCE_DATE_EPOCH" --owner=0 --group=0 --numeric-owner -cf "$work/tar" "$1"
  else
    COPYFILE_DISABLE=1 tar -C "$work" --uid 0 --gid 0 --numeric-owner -cf "$work/tar" "$1"
  fi
  # By a rename, since a coordinator may be reading the earlier one.
  gzip -n <"$work/tar" >"$2.$$"
  mv -f "$2.$$" "$2"
}
