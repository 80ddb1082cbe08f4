// Runs after `nest build`: writes the admin API's types from its OpenAPI document, and bundles the console.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { build } from 'esbuild';
import openApiTypes, { astToString } from 'openapi-typescript';
import { adminApiDocument } from '../../dist/apps/server/api-docs.js';
import { PerennialModule } from '../../dist/apps/server/perennial.module.js';

const source = import.meta.dirname;
const dist = join(source, '../../dist');

await build({
  entryPoints: ['main.tsx', 'styles.css', 'index.html'].map((file) => join(source, file)),
  outdir: join(dist, 'apps/console'),
  loader: { '.html': 'copy' },
  bundle: true,
  minify: true,
  format: 'esm',
  logLevel: 'warning',
});

// A preview opens no database, and must not see the settings or the .env of whoever is building.
process.env = {};
process.chdir(dist);
const app = await NestFactory.create(PerennialModule.forRoot(), new FastifyAdapter(), {
  preview: true,
  logger: ['error'],
});
const document = JSON.parse(JSON.stringify(adminApiDocument(app)));
writeFileSync(join(source, 'api-schema.d.ts'), astToString(await openApiTypes(document)));
