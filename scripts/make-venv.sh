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
(
    cd "$scratch"
    set -- -qq -o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch/cache"
    apt-get "$@" update 2>/dev/null
    apt-get "$@" download python3-pip-whl
    dpkg-deb -x python3-pip-whl_*.deb unpacked
)
wheel=$(find "$scratch/unpacked" -name 'pip-*.whl')
"$venv/bin/python" "$wheel/pip" install --quiet --no-index "$wheel"
