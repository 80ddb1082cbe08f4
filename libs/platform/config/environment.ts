import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { OperatorError } from './operator-error';
import { decodeText, TextEncodingError } from './text-file';

export type Environment = Readonly<Record<string, string | undefined>>;

/** A quoted value with a comment right behind it, or else a `#` that follows no space. */
const HASH_IN_VALUE = /^[^=\r\n]*=[ \t]*(["'`])(?:\\\1|(?!\1).)*\1#|(?<=\S)#/gm;
const SETS_A_SETTING = /^[^#=]*?\b(DATABASE_URL(?:_FILE)?|PERENNIAL_\w+)\b/;

/** The process's environment, over the `.env` file if there is one. */
export function loadEnvironment(file = '.env'): Environment {
  return existsSync(file) ? overlay(parseFile(file), process.env) : process.env;
}

/** A blank value counts as unset, so it hides none below. */
export function overlay(below: Environment, above: Environment): Environment {
  const given = Object.entries(above).filter(([name, value]) => value?.trim() || below[name] === undefined);
  return { ...below, ...Object.fromEntries(given) };
}

function parseFile(file: string): Environment {
  const text = readText(file);
  // dotenv starts a comment at any `#`, which would cut a secret short. Decoded text holds no NUL, so one stands in.
  const parsed = parse(text.replace(HASH_IN_VALUE, (match) => (match === '#' ? '\0' : match)));
  // It also skips a line that it cannot read, and the server would start without that setting.
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const name = SETS_A_SETTING.exec(line)?.[1];
    if (name !== undefined && /[=＝：]/.test(line) && !Object.keys(parsed).some((key) => key.includes(name)))
      throw new OperatorError(`${file} cannot be read at line ${index + 1}: write it as ${name}=value`);
  }
  return Object.fromEntries(
    Object.entries(parsed).map(([name, value]) => [name, value.replaceAll('\0', '#')]),
  );
}

function readText(file: string): string {
  try {
    return decodeText(readFileSync(file));
  } catch (error) {
    const problem = error instanceof TextEncodingError ? error.message : `cannot be read: ${String(error)}`;
    throw new OperatorError(`${file} ${problem}`);
  }
}
