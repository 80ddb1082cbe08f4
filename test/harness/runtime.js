const { createRequire } = require('node:module');
const { dirname, join, relative, resolve, sep } = require('node:path');
const Runtime = require('jest-runtime').default;
const ALIASES = require('./aliases');

const ROOT = join(__dirname, '../..');
/** The console is built as one bundle, so a test takes its parts from source. */
const isTestCode = (path) =>
  ['test', 'apps/console'].some((folder) => path.startsWith(join(ROOT, folder) + sep));

/** The file or folder of ours that an import means. Undefined for a package. */
function sourceOf(from, name) {
  if (name.startsWith('.')) return resolve(dirname(from), name);
  const alias = Object.entries(ALIASES).find(([pattern]) => new RegExp(pattern).test(name));
  return alias && name.replace(new RegExp(alias[0]), alias[1]).replace('<rootDir>', ROOT);
}

/**
 * Jest loads every module anew for each file, which for a server takes seconds. This does so only with the tests' own
 * code. The build and the packages are loaded by Node, once for each worker, so `jest.mock` cannot reach them.
 */
module.exports = class extends Runtime {
  requireModuleOrMock(from, name) {
    const source = sourceOf(from, name);
    if (!isTestCode(from) || (source && isTestCode(source))) return super.requireModuleOrMock(from, name);
    return createRequire(from)(source ? join(ROOT, 'dist', relative(ROOT, source)) : name);
  }
};
