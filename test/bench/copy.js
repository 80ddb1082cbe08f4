import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createDatabase, createSpringDatabase } from './data.js';
import { command } from './programs.js';

const MANY = Number(process.env.BENCH_TOKENS ?? 1_000_000);
const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

async function time(label, databaseUrl, ...args) {
  const { seconds, megabytes, output } = await command(databaseUrl, ...args);
  console.log(
    `${label}: ${seconds.toFixed(0)} s, peak ${megabytes.toFixed(0)} MB (${output.split('\n')[0]})`,
  );
}

const [source, file] = [await createSpringDatabase('bench_many', MANY), join(folder, 'perennial.sqlite')];
await command(source, 'migrate');
await time('MySQL to SQLite', source, 'copy', '--to', `sqlite:${file}`);
console.log(`The file has ${(statSync(file).size / 1e9).toFixed(1)} GB`);
await time('SQLite to MySQL', `sqlite:${file}`, 'copy', '--to', await createDatabase('bench_many'));
await time('Backup', `sqlite:${file}`, 'backup', join(folder, 'backup.sqlite'));
