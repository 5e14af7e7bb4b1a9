# shellcheck shell=sh
# Starts muster or muster-agent: from a package, or from a checkout, which it builds when the sources have changed.

fail() {
  echo "$program: $1" >&2
  exit 1
}

# Starting again would not help, and the agent's unit knows that by this status.
fail_for_good() {
  echo "$program: $1" >&2
  if [ "$program" = muster-agent ] && [ -n "${MUSTER_UNIT:-}" ]; then exit 2; fi
  exit 1
}

is_stale() {
  [ ! -f "$jar" ] || [ -e "$home/target/unfinished" ] ||
    [ -n "$(cd "$home" && find pom.xml ./*/pom.xml ./*/src/main recipes recipe-lib cloud-init packaging/node systemd terraform -newer "$jar" -print | head -n 1)" ]
}

build() {
  command -v mvn >/dev/null || fail "building needs Maven and a JDK, 17 or later (on Debian: apt-get install maven default-jdk-headless)"
  mkdir -p "$home/target" || fail "cannot build in $home"
  (
    # Agents started together share one build.
    if command -v flock >/dev/null; then flock 9; fi
    is_stale || exit 0
    echo "$program: building; the first time takes a minute or two" >&2
    : >"$home/target/unfinished"
    (cd "$home" && mvn --batch-mode package -Dmaven.test.skip=true -pl coordinator -am) >"$home/target/build.log" 2>&1 </dev/null || {
      grep '^\[ERROR' "$home/target/build.log" | head -n 20 >&2
      fail "the build failed; see $home/target/build.log"
    }
    # Maven leaves a jar alone if it would come out the same.
    touch "$home/agent/target/muster-agent.jar" "$home/coordinator/target/muster.jar"
    rm "$home/target/unfinished"
  ) 9>"$home/target/build.lock"
}

# Lists the classes that a whole run of the demo loads.
list_classes() {
  lists=$home/target/class-lists
  rm -rf "$lists" && mkdir -p "$lists"
  "$java" -XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Dio.netty.allocator.type=unpooled \
    "-XX:DumpLoadedClassList=$lists/muster" \
    "-Dmuster.classData=-XX:DumpLoadedClassList=$lists/agent-%p" -jar "$home/coordinator/target/muster.jar" demo >/dev/null 2>&1 </dev/null || :
  # The demo starts its agents by another class.
  echo muster/agent/AgentMain >"$lists/agent-main"
  # Later JDKs number the lines of each list, and the numbers clash once lists are joined.
  sed 's/ id: .*//' "$lists"/agent-* | awk '!seen[$0]++' >"$home/agent/target/muster-agent.classes"
  sed 's/ id: .*//' "$lists"/* | awk '!seen[$0]++' >"$home/coordinator/target/muster.classes"
}

# A class-data archive halves the start-up. It fits one JVM and one path, so it is made in place, once.
# Native libraries are unpacked with it.
make_archive() {
  (
    if command -v flock >/dev/null; then flock 9; fi
    is_outdated "$archive" || exit 0
    if [ -f "$home/pom.xml" ] && is_outdated "${jar%.jar}.classes"; then list_classes; fi
    if [ "$program" = muster ]; then unpacker=coordinator.cli.Libraries; else unpacker=protocol.tls.NativeLibraries; fi
    (umask 022 && "$java" -XX:+UseSerialGC -cp "$jar" "muster.$unpacker" "$libraries") || rm -rf "$libraries"
    "$java" -Xshare:dump -XX:+UseSerialGC -Xmx256m "-XX:SharedClassListFile=${jar%.jar}.classes" "-XX:SharedArchiveFile=$archive.$$" -cp "$jar" ||
      : >"$archive.$$"
    mv -f "$archive.$$" "$archive"
  ) 9<"$home/lib/launch.sh" >/dev/null 2>&1 </dev/null || :
}

# By change time, since an unpacked upgrade keeps the modification time that it was built with.
is_outdated() {
  [ ! -e "$1" ] || [ -n "$(find -L "$jar" "$java" -cnewer "$1" 2>/dev/null)" ]
}

find_java() {
  if [ -e "$home/runtime/bin/java" ]; then
    java=$home/runtime/bin/java
  elif [ -n "${JAVA_HOME:-}" ]; then
    java=$JAVA_HOME/bin/java
  else
    java=$(command -v java) || fail "needs Java 17 or later (on Debian: apt-get install default-jre-headless)"
  fi
}

require_working_java() {
  if said=$("$java" -Xint -version 2>&1); then
    case $said in
      *' version "1.'* | *' version "9'* | *' version "1'[0-6][.\"]*) fail "needs Java 17 or later, and $java is older" ;;
    esac
    return
  fi
  said=$(printf '%s\n' "$said" | head -n 2 | tr '\n' ' ')
  [ -e "$home/runtime/needs" ] || fail "cannot run $java: $said"
  read -r built_for needed <"$home/runtime/needs"
  machine=$(uname -m | sed 's/x86_64/amd64/; s/aarch64/arm64/')
  [ "$(uname -s)/$machine" = "Linux/$built_for" ] ||
    fail_for_good "this package is for Linux on $built_for, and this machine is $(uname -s) on $machine; use the package for that, or one with no runtime"
  glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null) || glibc='no glibc 2.0'
  [ "${glibc##*.}" -ge "${needed#*.}" ] ||
    fail_for_good "its runtime needs glibc $needed, and this machine has ${glibc% 2.0}; use a newer image, or package it where a portable JDK such as Temurin is installed"
  fail "its runtime does not start: $said"
}

launch() {
  home=$1 program=$2
  shift 2
  jar=$home/lib/$program.jar
  if [ -f "$home/pom.xml" ]; then
    case $program in
      muster) jar=$home/coordinator/target/muster.jar ;;
      *) jar=$home/agent/target/muster-agent.jar ;;
    esac
    if is_stale; then build; fi
  fi
  find_java

  # Without a UTF-8 locale, Java 17 mangles every path, argument and variable that is not ASCII.
  # Steps get back what is changed here, and the limit of open files, which Java raises.
  replaced=-Dmuster.ownLocale
  if [ -d /proc/self ] && [ "${LC_ALL:-${LC_CTYPE:-${LANG:-}}}" != C.UTF-8 ] && [ "$(locale charmap 2>/dev/null)" != UTF-8 ]; then
    replaced=-Dmuster.lcAll=${LC_ALL:-}
    export LC_ALL=C.UTF-8
  fi

  archive=${jar%.jar}.jsa libraries=${jar%/*}/native
  if is_outdated "$archive"; then
    require_working_java
    if [ -w "${jar%/*}" ] && [ -z "${MUSTER_NO_ARCHIVE:-}" ]; then make_archive; else libraries=; fi
  fi
  class_data=-Xshare:auto
  if [ -s "$archive" ]; then class_data=-XX:SharedArchiveFile=$archive; fi

  options="-XX:+UseSerialGC -XX:-UsePerfData -XX:+ExitOnOutOfMemoryError -Xlog:disable"
  options="$options -Dio.netty.jfr.enabled=false -Dio.netty.leakDetection.level=disabled -Dio.netty.allocator.type=unpooled"
  # The optimising compiler costs more than it saves, even in a rush of 10,000 nodes.
  options="$options -XX:TieredStopAtLevel=1 -XX:CompileThresholdScaling=2 -XX:C1MaxInlineSize=12"
  if [ "$program" = muster-agent ]; then
    options="$options -Xms5m -Xmn1m -XX:SurvivorRatio=2 -Xmx192m -Xss512k -XX:MinHeapFreeRatio=10 -XX:MaxHeapFreeRatio=20 -XX:-ShrinkHeapInSteps"
    options="$options -XX:CICompilerCount=1 -XX:StringTableSize=4096"
    options="$options -Dsun.reflect.inflationThreshold=1000000"
    # Java starts processes through a helper of its own version, which a package manager may replace under it.
    [ -e "$home/runtime" ] || [ -z "${MUSTER_UNIT:-}" ] || options="$options -Djdk.lang.Process.launchMechanism=FORK"
    # Hands the compiler's freed memory back to the system. JVMs before 17.0.9 lack the option.
    options="$options -XX:+IgnoreUnrecognizedVMOptions -XX:+UnlockExperimentalVMOptions -XX:TrimNativeHeapInterval=20000"
  fi
  tty=
  if [ -t 1 ]; then tty=out; fi
  if [ -t 2 ]; then tty=$tty,err; fi
  if [ -t 0 ]; then tty=$tty,in; fi
  [ -d /proc/self ] || options="$options -Dmuster.host=$(hostname)"

  set -f
  # shellcheck disable=SC2086,SC3045 # The options are words, and every sh in use has that ulimit.
  set -- "$replaced" "-Dmuster.openFiles=$(ulimit -S -n)" "$class_data" "-Dmuster.classData=$class_data" "-Dmuster.tty=$tty" ${MUSTER_JAVA_OPTS:-} -jar "$jar" "$@"
  if [ -d "$libraries" ]; then
    set -- "-Djava.library.path=$libraries" "-Dorg.sqlite.lib.path=$libraries" "$@"
  fi
  # shellcheck disable=SC2086
  exec "$java" $options "$@"
}
