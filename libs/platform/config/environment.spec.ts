import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { loadEnvironment } from '.';

const folder = mkdtempSync(join(tmpdir(), 'perennial-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => delete process.env.PERENNIAL_X);

function load(text: string) {
  writeFileSync(join(folder, '.env'), text);
  return loadEnvironment(join(folder, '.env')).PERENNIAL_X;
}

it.each([
  ['PERENNIAL_X=k7#Vq9x', 'k7#Vq9x'],
  ['PERENNIAL_X=#first##', '#first##'],
  ['PERENNIAL_X=k7#Vq9x # a comment#2', 'k7#Vq9x'],
  ['PERENNIAL_X=k7\t#a comment', 'k7'],
  ['export PERENNIAL_X = "a #b#c" # a comment', 'a #b#c'],
  ["PERENNIAL_X='quoted'#a comment", 'quoted'],
  ['PERENNIAL_X="two\nli#nes"', 'two\nli#nes'],
  ['PERENNIAL_X=a$b${c}=d', 'a$b${c}=d'],
  ['## PERENNIAL_Y=1\r\n#PERENNIAL_X=old\r\nPERENNIAL_X=new#1\r\n', 'new#1'],
])('reads %j', (text, value) => {
  expect(load(text)).toBe(value);
});

it.each([
  'set DATABASE_URL=hunter2',
  '$env:DATABASE_URL="hunter2"',
  '"DATABASE_URL"=hunter2',
  'DATABASE_URL＝hunter2',
])('refuses the line %s', (line) => {
  expect(() => load(`PORT=1\n${line}\n`)).toThrow(/at line 2: write it as DATABASE_URL=value$/);
});

it.each([
  ['', 'file'],
  [' ', 'file'],
  ['environment', 'environment'],
])('with %j in the environment, takes the value of the %s', (given, expected) => {
  process.env.PERENNIAL_X = given;
  expect(load('PERENNIAL_X=file')).toBe(expected);
});
