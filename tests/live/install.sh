#!/usr/bin/env bash
# Installs Home Assistant into the folder that is given. Its tests run where it cannot install more.
set -euo pipefail
folder=$(realpath -m "$1")
for program in micromamba mosquitto ip unshare; do
  PATH=$PATH:/usr/sbin command -v $program >/dev/null || {
    echo "$program is missing. Debian has mosquitto and iproute2; mamba.readthedocs.io has micromamba." >&2
    exit 1
  }
done
[ -x "$folder/bin/pip" ] || micromamba create --quiet --yes -p "$folder" -c conda-forge python=3.13 pip
"$folder/bin/pip" install --quiet homeassistant==2026.2.3 home-assistant-frontend==20260128.6 paho-mqtt
"$folder/bin/pip" install --quiet \
  --constraint "$folder/lib/python3.13/site-packages/homeassistant/package_constraints.txt" \
  hassil home-assistant-intents ha-ffmpeg mutagen PyTurboJPEG av numpy pymicro-vad pyspeex-noise
