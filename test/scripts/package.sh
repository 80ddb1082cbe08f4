#!/usr/bin/env bash
# Installs the tarball in an empty folder, and uses it as a newcomer would. Needs a build.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

tarball=$(npm pack --silent --ignore-scripts "$checkout" | tail -n 1)
echo '{ "private": true }' >package.json
npm install --ignore-scripts --no-audit --no-fund "./$tarball" typescript@5.9 @types/node@20
# Borrowed, because compiling SQLite again takes minutes.
cp -r "$checkout/node_modules/better-sqlite3/build" node_modules/better-sqlite3/

# The example imports the package by its name, so it serves as the strict application.
cp -r "$checkout/apps/example" "$checkout/test/package/check.mjs" .
strict=(--strict --target es2022 --experimentalDecorators --emitDecoratorMetadata --outDir built)
npx tsc "${strict[@]}" --module commonjs --moduleResolution node10 --skipLibCheck --noEmit example/main.ts
npx tsc "${strict[@]}" --module node16 example/main.ts
node check.mjs
