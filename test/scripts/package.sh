#!/usr/bin/env bash
# Installs the tarball in empty folders, and uses it as a newcomer would: without a compiler, on this Node and on
# Node 24. Needs Linux and a build. MySQL is the first that is set of the TEST_*_URL that jest.config.js names.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
source "$checkout/test/scripts/databases.sh"
source "$checkout/test/scripts/node.sh"
cd "$SCRATCH"

tarball=$SCRATCH/$(npm pack --silent --ignore-scripts "$checkout" | tail -n 1)
mysql_url=${TEST_MYSQL8_URL:-${TEST_MYSQL9_URL:-${TEST_MYSQL_URL:-${TEST_MARIADB_URL:-}}}}
# Allows the install scripts that the checkout does.
manifest=$(node -p 'const { allowScripts, scarfSettings } = require(process.argv[1]);
  JSON.stringify({ private: true, allowScripts, scarfSettings })' "$checkout/package.json")

# install_in FOLDER [more packages]
install_in() {
  mkdir "$SCRATCH/$1" && cd "$SCRATCH/$1"
  echo "$manifest" >package.json
  npm install --no-audit --no-fund --prefer-offline "$tarball" "${@:2}"
  cp "$checkout/test/package/check.mjs" .
}

check_mysql() {
  if [ -n "$mysql_url" ]; then node check.mjs mysql "$mysql_url"; else echo 'Skipping MySQL: no server is set.'; fi
}

echo "== Node $(node -v), without a compiler"
printf '#!/bin/sh\ntouch "%s/compiler-was-called"\nexit 1\n' "$SCRATCH" >broken-compiler
chmod +x broken-compiler
export npm_config_build_from_source=true CC=$SCRATCH/broken-compiler CXX=$SCRATCH/broken-compiler
install_in this-node typescript@5.9 @types/node@20
if [ ! -e "$SCRATCH/compiler-was-called" ]; then
  echo 'The install tried no compile, so it proves nothing.' >&2
  exit 1
fi
# The example imports the package by its name, so it serves as the strict application.
cp -r "$checkout/apps/example" .
strict=(--strict --target es2022 --experimentalDecorators --emitDecoratorMetadata --outDir built)
npx tsc "${strict[@]}" --module commonjs --moduleResolution node10 --skipLibCheck --noEmit example/main.ts
npx tsc "${strict[@]}" --module node16 example/main.ts
node check.mjs no-sqlite
check_mysql

echo "== Node $(node -v), with SQLite"
# Borrowed, to save a compile.
cp -r "$checkout"/node_modules/{better-sqlite3,bindings,file-uri-to-path} node_modules/
node check.mjs sqlite

download_node24
export PATH=$NODE24/bin:$PATH npm_config_nodedir=$NODE24
echo "== Node $(node -v), without a compiler"
[ "$(node -v)" = "v$NODE24_VERSION" ]
install_in node24
cp -r "$SCRATCH/this-node/built" .
node check.mjs sqlite
check_mysql
