#part-handler
# Part of `--format mime`, and frozen but for its comments. cloud-init imports a handler whatever modules it is told to
# run, and where /var can run no program.
import os
import subprocess

PATHS = {"muster-script": "/etc/muster/user-data", "muster-unit": "/etc/systemd/system/muster-user-data.service"}


def list_types():
    return ["text/x-muster"]


def handle_part(data, kind, name, text):
    if name not in PATHS:
        return
    os.makedirs(os.path.dirname(PATHS[name]), 0o700, exist_ok=True)
    mode = 0o644 if name == "muster-unit" else 0o600
    with open(os.open(PATHS[name], os.O_WRONLY | os.O_CREAT | os.O_TRUNC, mode), "wb") as file:
        file.write(text if isinstance(text, bytes) else text.encode())
    if name == "muster-unit":
        subprocess.check_call(["systemctl", "enable", "--quiet", "--no-reload", "muster-user-data"])
        subprocess.check_call(["systemctl", "start", "--no-block", "muster-user-data"])
