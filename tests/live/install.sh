#!/usr/bin/env bash
# Installs mosquitto, and Home Assistant with all that it would fetch later, into the given folder.
set -euo pipefail
folder=$(realpath -m "$1")
PATH=$PATH:/usr/sbin
if ! command -v micromamba >/dev/null; then
  echo "micromamba is missing. See https://mamba.readthedocs.io for how to install it." >&2
  exit 1
fi
if ! command -v mosquitto >/dev/null || ! command -v ip >/dev/null; then
  as_root=$([ "$(id -u)" = 0 ] || echo sudo)
  $as_root apt-get update -qq
  $as_root apt-get install -y -qq mosquitto iproute2
fi
[ -x "$folder/bin/pip" ] || micromamba create --quiet --yes -p "$folder" -c conda-forge python=3.13 pip
"$folder/bin/pip" install --quiet homeassistant==2026.2.3 home-assistant-frontend==20260128.6 paho-mqtt
"$folder/bin/pip" install --quiet \
  --constraint "$folder/lib/python3.13/site-packages/homeassistant/package_constraints.txt" \
  hassil home-assistant-intents ha-ffmpeg mutagen PyTurboJPEG av numpy pymicro-vad pyspeex-noise
