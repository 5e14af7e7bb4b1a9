#!/bin/sh
# Prints this node's public key, having made the pair if there is none. A WireGuard key is the last 32 bytes of an X25519 one.
umask 077
mkdir -p "$FOLDER"
cd "$FOLDER" || exit
if [ ! -s key.pem ]; then
  openssl genpkey -algorithm X25519 -out key.new
  mv key.new key.pem
fi
openssl pkey -in key.pem -outform DER | tail -c 32 | base64 >private.key
openssl pkey -in key.pem -pubout -outform DER | tail -c 32 | base64
