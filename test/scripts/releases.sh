#!/usr/bin/env bash
# Builds the commit of each released storage format into FOLDER/format-N, on this checkout's dependencies.
set -euo pipefail
checkout=$(cd "$(dirname "$0")/../.." && pwd)
format=0
for commit in 3c8171a 477c272; do
  folder=$1/format-$((++format))
  mkdir -p "$folder"
  git -C "$checkout" archive "$commit" apps libs migrations package.json nest-cli.json tsconfig.json tsconfig.build.json |
    tar x -C "$folder"
  ln -sfn "$checkout/node_modules" "$folder/node_modules"
  (cd "$folder" && npx nest build)
done
