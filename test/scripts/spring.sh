#!/usr/bin/env bash
# Builds the Spring applications of test/spring into a folder, a jar for each. Needs JDK 17 and Maven.
set -euo pipefail
folder=${1:?Usage: spring.sh FOLDER}
sources=$(cd "$(dirname "$0")/../spring" && pwd)

# Maven writes beside the sources, so it gets a copy of them.
copy=$(mktemp -d)
trap 'rm -rf "$copy"' EXIT
cp -R "$sources"/{pom.xml,legacy,current,eureka} "$copy"

# The build is over before the optimizing compiler would pay off.
MAVEN_OPTS="-XX:TieredStopAtLevel=1 -XX:+UseSerialGC ${MAVEN_OPTS:-}" mvn -B -q -f "$copy/pom.xml" package
mkdir -p "$folder"
cp "$copy"/*/target/*.jar "$folder"
