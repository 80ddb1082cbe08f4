/** The `paths` of tsconfig.json, as Jest wants them. */
const { paths } = require('../../tsconfig.json').compilerOptions;

module.exports = Object.fromEntries(
  Object.entries(paths).map(([alias, [folder]]) => [
    `^${alias.replace('*', '(.*)')}$`,
    `<rootDir>/${folder.replace('*', '$1')}`,
  ]),
);
