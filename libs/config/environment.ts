import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';
import { OperatorError } from './operator-error';
import { decodeText, TextEncodingError } from './text-file';

export type Environment = Readonly<Record<string, string | undefined>>;

/** The process's environment, over the `.env` file if there is one. */
export function loadEnvironment(file = '.env'): Environment {
  if (!existsSync(file)) return process.env;
  try {
    return { ...parse(decodeText(readFileSync(file))), ...process.env };
  } catch (error) {
    const problem = error instanceof TextEncodingError ? error.message : `cannot be read: ${String(error)}`;
    throw new OperatorError(`${file} ${problem}`);
  }
}
