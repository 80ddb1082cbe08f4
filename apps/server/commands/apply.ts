import { dirname, resolve } from 'node:path';
import { COMMAND_LINE } from '@perennial/domain/events';
import { Applier, Problem, SourceFile, toJson } from '@perennial/fronts/admin';
import type { SecretSources } from '@perennial/fronts/admin';
import { loadEnvironment, OperatorError, readSecretFile, SettingError } from '@perennial/platform/config';
import { formatApplied } from './apply-report';
import { ADMIN_MODULES, NEEDS_UPGRADE, withModules, WRITES } from './command-context';
import { readInput } from './input';
import { print } from './output';

const EXIT_DRIFT = 2;

interface Options {
  readonly dryRun?: boolean;
  readonly prune?: boolean;
  readonly json?: boolean;
}

export async function apply(path: string, { dryRun = false, prune = false, json }: Options): Promise<void> {
  try {
    const file = await SourceFile.read(await readInput(path));
    const options = { dryRun, prune, secretSources: secretSourcesIn(dirname(path)) };
    const result = await withModules(ADMIN_MODULES, dryRun ? NEEDS_UPGRADE : WRITES, (context) =>
      context.get(Applier).apply(COMMAND_LINE, file, options),
    );
    print(json ? toJson(result, 2) : formatApplied(result));
    if (dryRun && result.differences.length > 0) process.exitCode = EXIT_DRIFT;
  } catch (error) {
    if (!(error instanceof Problem) || !error.errors) throw error;
    // As compilers have it, so that an editor or a pipeline can link to the line.
    const lines = error.errors.map(
      ({ field, message, line }) => `${path}:${line ? `${line}:` : ''} ${field} ${message}`,
    );
    throw new OperatorError(['Nothing was applied.', ...lines].join('\n'));
  }
}

/** No message quotes a name or a path, which may be the secret put in its place. */
function secretSourcesIn(folder: string): SecretSources {
  const environment = loadEnvironment();
  return {
    client_secret_env(name) {
      const secret = Object.hasOwn(environment, name) ? environment[name] : undefined;
      if (secret?.trim()) return secret;
      throw Problem.field(
        'client_secret_env',
        'names a variable that is not set, or empty. Give its bare name, without $',
      );
    },
    client_secret_file(name) {
      try {
        return readSecretFile('client_secret_file', resolve(folder, name));
      } catch (error) {
        if (!(error instanceof SettingError)) throw error;
        throw Problem.field('client_secret_file', error.message.replace(/^\S+ /, ''));
      }
    },
  };
}
