FROM node:24-bookworm AS build
WORKDIR /app
COPY . .
# `npm ci` builds. The SQLite driver is optional, so npm would keep quiet about its failure.
RUN npm ci \
  && npm pkg delete devDependencies scripts \
  && npm prune --ignore-scripts \
  && node -e "require('better-sqlite3-13')(':memory:')" \
  && rm -rf dist/apps/example

FROM node:24-bookworm-slim
ENV NODE_ENV=production HOST=0.0.0.0 PORT=8080
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
RUN chmod +x dist/apps/server/main.js \
  && ln -s /app/dist/apps/server/main.js /usr/local/bin/perennial \
  && install -d -o node -g node data
USER node
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["node", "-e", "\
  const { PERENNIAL_ISSUER: issuer, PERENNIAL_ISSUER_FILE: file } = process.env; \
  const path = new URL(file ? fs.readFileSync(file, 'utf8').trim() : issuer || 'http://localhost').pathname.replace(/[/]$/, ''); \
  fetch('http://127.0.0.1:' + process.env.PORT + path + '/health/ready').then((response) => process.exit(response.ok ? 0 : 1))"]
ENTRYPOINT ["perennial"]
CMD ["serve"]
