#!/bin/sh
# Installs the npm packages that the tests use into tests/node, and Node itself if it is missing.
set -eu
scripts=$(dirname "$0")
folder=$scripts/../tests/node
stamp=$folder/node_modules/.installed

command -v node >/dev/null || "$scripts/debian-packages.sh" nodejs npm
wanted=$(cat "$folder/package.json" "$folder/package-lock.json" | cksum)
[ "$(cat "$stamp" 2>/dev/null)" != "$wanted" ] || exit 0

command -v npm >/dev/null || "$scripts/debian-packages.sh" npm
echo "Installing the tests' npm packages into tests/node"
(cd "$folder" && npm ci --loglevel=error)
echo "$wanted" >"$stamp"
