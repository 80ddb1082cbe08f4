#!/usr/bin/env node
import module from 'node:module';
import { availableParallelism } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { Command, Option } from 'commander';
import type { CompareOptions } from './commands/compare-options';
import { packageVersion } from './package-version';

// On a large machine, V8 would let garbage pile up to four times the live heap before collecting it.
setFlagsFromString('--heap-growing-percent=50');
// A thread to hash on each core, and some for signatures and names. Node reads this when it first needs one.
process.env.UV_THREADPOOL_SIZE ??= String(Math.min(availableParallelism(), 64) + 2);
// From Node 22.1 on. It spares later starts the compiling.
(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();

// Each command is imported when it runs, so that --help and --version answer at once.

const program = new Command('perennial')
  .description(
    'An OAuth 2 authorization server on the tables of Spring Security OAuth2.\nSettings come from the environment or a .env file.',
  )
  .version(packageVersion());

program
  .command('serve')
  .description('run the server; an empty database is set up first')
  .action(async () => (await import('./commands/serve')).serve());

program
  .command('doctor')
  .description('report on the database without changing it')
  .option('--json', 'print the report as JSON')
  .option('--tokens <file>', "some of Spring's JWTs, to rehearse where no token is stored")
  .action(async (options: object) => (await import('./commands/doctor')).doctor(options));

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];
program
  .command('compare')
  .description('try the same logins on Spring and Perennial, or read an access log, and print what differs')
  .option('--spring <url>', 'the old server, with its context path')
  .option('--perennial <url>', 'a running Perennial; by default one is started for the run')
  .option('--client-id <id>', 'a client with the password grant')
  .option('--client-secret <secret>', 'or set COMPARE_CLIENT_SECRET')
  .addOption(
    new Option('--client-auth <place>', 'where they are sent').choices(['header', 'form']).default('header'),
  )
  .option('--username <name>', 'a test user, who is signed out of that client')
  .option('--password <password>', 'or set COMPARE_PASSWORD')
  .option('--scope <scope>', 'by default all that the client has')
  .option('--param <name=value>', 'a parameter of every login; can be repeated', repeated)
  .option(
    '--once <name=value&...>',
    'parameters of one login, such as a captcha; give it six times',
    repeated,
  )
  .option('--token-route <path>', 'by default its alias, or /oauth/token')
  .option('--user-route <path>', 'by default the alias of /oauth/me')
  .option('--sign-out <route>', 'such as "DELETE /logout"; by default the alias of /oauth/sign_out')
  .option('--scheme <word>', 'what apps put before a token', 'Bearer')
  .option('--timeout <seconds>', 'for each request', '10')
  .option('--access-log <files...>', "Spring's access logs, or - for standard input; needs no credentials")
  .option('--json', 'print the report as JSON')
  .action(async (options: CompareOptions) => (await import('./commands/compare')).compare(options));

program
  .command('migrate')
  .description('add the tables, columns and indexes that are missing')
  .option('--dry-run', 'print the SQL and change nothing')
  .action(async (options: object) => (await import('./commands/migrate')).migrate(options));

program
  .command('purge')
  .description('remove expired tokens, codes, approvals and sessions')
  .option('--dry-run', 'count them and change nothing')
  .action(async (options: object) => (await import('./commands/purge')).purge(options));

program
  .command('rollback')
  .description('prepare for going back to Spring; stop the servers first')
  .option('--dry-run', 'say what it would do and change nothing')
  .action(async (options: object) => (await import('./commands/rollback')).rollback(options));

program
  .command('backup <file>')
  .description('write a consistent copy of the SQLite database, also while it is in use')
  .option('--force', 'replace the file if it exists')
  .action(async (file: string, options: object) => (await import('./commands/backup')).backup(file, options));

program
  .command('copy')
  .description('copy the whole installation into an empty database, SQLite or MySQL; stop the servers first')
  .option(
    '--to <url>',
    'written like DATABASE_URL; or set COPY_TO_URL. COPY_TO_PASSWORD replaces its password',
  )
  .option('--dry-run', 'check that every value fits, and write nothing')
  .action(async (options: object) => (await import('./commands/copy')).copy(options));

const admin = program.command('admin').description('get back in when admin access is lost');
admin
  .command('client')
  .description('create or restore the admin client, with a new secret; its tokens end')
  .option('--id <id>', 'instead of PERENNIAL_ADMIN_CLIENT_ID')
  .action(async (options: object) => (await import('./commands/admin')).restoreAdminClient(options));
admin
  .command('user [username]')
  .description('create or restore a console admin, with a new password and no second factor')
  .action(async (username?: string) => (await import('./commands/admin')).restoreAdminUser(username));

program
  .command('apply <file>')
  .description(
    'make clients, scope descriptions and upstreams equal to a YAML or JSON file, or to - for standard input',
  )
  .option('--dry-run', 'print the differences and change nothing; the exit code is 2 if there are any')
  .option('--prune', 'archive the clients that an earlier file had and this one has not')
  .option('--json', 'print the result as JSON')
  .action(async (file: string, options: object) => (await import('./commands/apply')).apply(file, options));

const clients = program.command('clients').description('move client registrations as JSON');
clients
  .command('export')
  .description('print every registration')
  .option('--with-hashes', 'include the hashes of secrets')
  .addOption(
    new Option('--for-apply', 'as YAML for `perennial apply`, without defaults').conflicts('withHashes'),
  )
  .action(async (options: object) => (await import('./commands/clients')).exportClients(options));
clients
  .command('import <file>')
  .description(
    'create the clients of a file (- for standard input), or update them as PUT does; all or nothing',
  )
  .option('--dry-run', 'check the file and change nothing')
  .action(async (file: string, options: object) =>
    (await import('./commands/clients')).importClients(file, options),
  );

const users = program.command('users').description('move built-in users as CSV or JSON, and invite them');
const withLinkOptions = (command: Command): Command =>
  command
    .option('--links <file>', 'write a link for each user without a password into this new file')
    .option('--send', 'mail such links')
    .option('--renew', 'also for users whose link has not expired, which voids that')
    .option('--days <number>', 'how long the links work; by default 7');
withLinkOptions(
  users
    .command('import <file>')
    .description('create and update the users of a file (- for standard input); all or nothing')
    .option('--dry-run', 'name every bad row and change nothing')
    .option('--encoding <name>', 'of a file that is not Unicode, such as gbk or windows-1252')
    .option('--json', 'print the result as JSON'),
).action(async (file: string, options: object) =>
  (await import('./commands/users')).importUsers(file, options),
);
users
  .command('export')
  .description('print every built-in user, as a file to import')
  .option('--with-hashes', 'include the hashes of passwords')
  .addOption(new Option('--format <format>', 'of the file').choices(['csv', 'json']).default('csv'))
  .action(async (options: { format: 'csv' | 'json' }) =>
    (await import('./commands/users')).exportUsers(options),
  );
withLinkOptions(
  users.command('links').description('make links for all built-in users without a password'),
).action(async (options: object) => (await import('./commands/users')).makeLinks(options));

const STORES = ['redis', 'database'];
program
  .command('tokens')
  .description('move tokens between stores')
  .command('copy')
  .description('copy live tokens between Redis and the database; it can be repeated')
  .addOption(new Option('--to <store>', 'where to').choices(STORES))
  .addOption(new Option('--from <store>', 'or where from').choices(STORES))
  .option('--dry-run', 'count them and change nothing')
  .option('--start-over', 'forget earlier copies, after emptying the token tables; may revive revoked tokens')
  .action(async (options: object) => (await import('./commands/tokens')).copyTokens(options));

const keys = program.command('keys').description('manage the keys that sign tokens of the format jwt');
const AS_JSON = ['--json', 'print the keys as JSON'] as const;
keys
  .command('list')
  .description('print each key with its status')
  .option(...AS_JSON)
  .action(async (options: object) => (await import('./commands/keys')).listKeys(options));
keys
  .command('rotate')
  .description('sign with the next key from now on; tokens of the present one stay valid')
  .option(...AS_JSON)
  .action(async (options: object) => (await import('./commands/keys')).rotateKeys(options));
keys
  .command('revoke [kid]')
  .description('take a key out of the key set, and end its tokens')
  .option('--all', 'every key')
  .option('--force', 'with --all: when the encryption key is lost; new keys get the one that is set now')
  .option(...AS_JSON)
  .action(async (kid: string | undefined, options: object) =>
    (await import('./commands/keys')).revokeKey(kid, options),
  );

/** Their messages say what to do. Any other error is a fault of ours, and needs its stack. */
const EXPLAINED = ['OperatorError', 'DatabaseError', 'Problem'];

/** One key id in 64 starts with a dash, and would be taken for an option. */
function withKeyIdLast(words: string[]): string[] {
  const kid =
    words.includes('revoke') && !words.includes('--')
      ? words.find((word) => /^-[\w-]{42}$/.test(word))
      : undefined;
  return kid === undefined ? words : [...words.filter((word) => word !== kid), '--', kid];
}

void program
  .parseAsync(withKeyIdLast(process.argv))
  .catch((error: Error) => {
    process.stderr.write(`perennial: ${EXPLAINED.includes(error.name) ? error.message : error.stack}\n`);
    process.exitCode = 1;
  })
  // An extension or a hung connection may still hold the event loop.
  .finally(() => process.stderr.write('', () => process.stdout.write('', () => process.exit())));
