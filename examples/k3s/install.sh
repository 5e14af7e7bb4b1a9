#!/bin/sh
# install.sh VERSION: puts that release's k3s and install script in /usr/local/bin. A k3s that is running is restarted.
version=$1
tag=$(printf %s "$version" | sed 's/+/%2B/')
case $(uname -m) in
  x86_64) binary=k3s sums=amd64 ;;
  aarch64) binary=k3s-arm64 sums=arm64 ;;
  *) echo "there is no k3s for $(uname -m) here" >&2; exit 1 ;;
esac

if [ "$(k3s --version 2>/dev/null | awk 'NR == 1 { print $3 }')" != "$version" ]; then
  work=$(mktemp -d /usr/local/bin/.k3s.XXXXXX)
  trap 'rm -rf "$work"' EXIT
  cd "$work" || exit
  release=https://github.com/k3s-io/k3s/releases/download/$tag
  curl -fsSL -O "$release/$binary" -O "$release/sha256sum-$sums.txt" -O "https://raw.githubusercontent.com/k3s-io/k3s/$tag/install.sh"
  grep " $binary\$" "sha256sum-$sums.txt" | sha256sum --check --quiet
  chmod 755 "$binary" install.sh
  # Before the binary, so that an attempt that is cut off still restarts it next time.
  touch /run/k3s-outdated
  mv install.sh /usr/local/bin/k3s-install.sh
  mv "$binary" /usr/local/bin/k3s
fi

[ -e /run/k3s-outdated ] || exit 0
for unit in k3s k3s-agent; do
  ! systemctl is-enabled --quiet "$unit" 2>/dev/null || systemctl restart "$unit"
done
rm /run/k3s-outdated
