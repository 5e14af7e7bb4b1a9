#!/usr/bin/env python3
"""peers.py NODE PORT: writes wg0.conf with every other node on stdin as a peer, and prints its digest."""

import hashlib
import ipaddress
import json
import os
import pathlib
import re
import sys

own, port = sys.argv[1:]
mesh = json.load(sys.stdin)
folder = pathlib.Path(os.environ["FOLDER"])
text = (folder / "interface.conf").read_text()

for name, key in mesh["keys"].items():
    if name == own:
        continue
    # An output is another node's word, and wg-quick runs commands that it finds in this file.
    if not re.fullmatch(r"[A-Za-z0-9+/]{43}=", key):
        sys.exit(f"{name} gave no WireGuard key")
    tunnel_ip = ipaddress.IPv4Address(mesh["tunnel_ips"][name])
    address = mesh["addresses"][name]
    host = f"[{address}]" if ":" in address else address
    text += f"\n# {name}\n[Peer]\nPublicKey = {key}\nEndpoint = {host}:{port}\nAllowedIPs = {tunnel_ip}/32\n"

os.umask(0o077)
(folder / "wg0.new").write_text(text)
(folder / "wg0.new").replace(folder / "wg0.conf")
print(hashlib.sha256(text.encode()).hexdigest())
