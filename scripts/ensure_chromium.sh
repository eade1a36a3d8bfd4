#!/bin/sh
# The tests drive a real browser: NETDET_CHROMIUM, one on the PATH, Debian's if we are root, or Playwright's own.
set -eu
if [ -n "${NETDET_CHROMIUM:-}" ] || command -v chromium >/dev/null || command -v google-chrome >/dev/null; then
    exit 0
elif [ "$(id -u)" = 0 ] && grep -qs '^ID=debian' /etc/os-release; then
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq chromium >/dev/null
else
    .venv/bin/playwright install chromium
fi
