import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import { importX } from 'eslint-plugin-import-x';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** From the bottom up. A library may import from its own tier and from those before it. */
const TIERS = ['formats', 'platform', 'migrations', 'domain', 'sdk', 'fronts'];
const KNOWS_HTTP = ['sdk', 'fronts'];

const folderOf = (tier) => (tier === 'migrations' ? tier : `libs/${tier}`);
const foldersIn = (parent) =>
  readdirSync(join(import.meta.dirname, parent), { withFileTypes: true })
    .filter((entry) => entry.isDirectory())
    .map(({ name }) => `${parent}/${name}`);
const PACKAGES = ['migrations', ...['apps', ...foldersIn('libs')].flatMap(foldersIn)];

const rankOf = (folder) =>
  folder.startsWith('apps/') ? TIERS.length : TIERS.findIndex((tier) => folder.startsWith(folderOf(tier)));
const isFront = (folder) => folder.startsWith('libs/fronts/');
const mayImport = (importer, imported) =>
  rankOf(imported) <= rankOf(importer) && !(isFront(importer) && isFront(imported));

const importRules = (...patterns) => ({
  'no-restricted-imports': [
    'error',
    {
      paths: [{ name: '@nestjs/common', importNames: ['forwardRef'], message: 'Break the cycle instead.' }],
      patterns,
    },
  ],
});

const withoutHttp = {
  files: TIERS.filter((tier) => !KNOWS_HTTP.includes(tier)).map((tier) => `${folderOf(tier)}/**/*.ts`),
  rules: importRules({ group: ['fastify', '@fastify/*', '@nestjs/platform-*'], message: 'No HTTP in here.' }),
};

const zones = PACKAGES.flatMap((from) => {
  const others = PACKAGES.filter((other) => other !== from);
  return [
    { from, target: others, except: ['index.ts'], message: 'A library is entered through its index.ts.' },
    {
      from,
      target: others.filter((other) => !mayImport(other, from)),
      message: 'Imports point down, and not from front to front.',
    },
  ];
}).filter(({ target }) => target.length > 0);

export default defineConfig(
  { ignores: ['dist/', 'apps/console/api-schema.d.ts', 'coverage/', 'test/bench/node_modules/'] },
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: {
      globals: Object.fromEntries(
        [
          'process',
          'console',
          'Buffer',
          'URL',
          'URLSearchParams',
          'fetch',
          'performance',
          'module',
          'require',
          '__dirname',
          'setInterval',
          'clearInterval',
        ].map((name) => [name, 'readonly']),
      ),
    },
  },
  {
    files: ['test/**/*.ts', '**/*.spec.ts'],
    extends: [tseslint.configs.recommended],
    rules: { '@typescript-eslint/no-explicit-any': 'off' },
  },
  {
    files: ['{apps,libs,migrations}/**/*.{ts,tsx}'],
    ignores: ['**/*.spec.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts', '.tsx'],
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: {
      eqeqeq: 'error',
      'no-console': 'error',
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-properties': ['error', { object: 'URL', property: 'canParse', message: 'Use isUrl.' }],
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      'import-x/no-restricted-paths': ['error', { zones }],
      ...importRules(),
    },
  },
  withoutHttp,
  {
    files: ['**/{common,utils}/**', '**/{common,utils}.ts'],
    rules: {
      'no-restricted-syntax': ['error', { selector: 'Program', message: 'Name it for what it does.' }],
    },
  },
);
