#!/bin/sh
# Usage: make-venv.sh PYTHON FOLDER. Makes a virtual environment that has pip, without root.
set -eu
python=$1
venv=$2

if ! "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "drivegate needs Python 3.11 or newer. Name one: make PYTHON=python3.11 ..." >&2
    exit 1
fi
if "$python" -c 'import ensurepip' 2>/dev/null; then
    exec "$python" -m venv "$venv"
fi

# Debian keeps ensurepip in python3-venv, which only root can install. Anyone can unpack pip's wheel.
echo "python3-venv is not installed: unpacking pip from Debian's python3-pip-whl instead"
"$python" -m venv --without-pip "$venv"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$scratch/lists/partial" "$scratch/cache"
set -- -qq -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch/cache"
if ! (cd "$scratch" && apt-get "$@" update && apt-get "$@" download python3-pip-whl) >"$scratch/log" 2>&1; then
    cat "$scratch/log" >&2
    echo "pip could not be fetched. Check the network, or have root install python3-venv." >&2
    exit 1
fi
dpkg-deb -x "$scratch"/python3-pip-whl_*.deb "$scratch/unpacked"
wheel=$(find "$scratch/unpacked" -name 'pip-*.whl')
"$venv/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
