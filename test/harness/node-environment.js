const { AsyncLocalStorage } = require('node:async_hooks');
const { TestEnvironment } = require('jest-environment-node');

const inUse = new Set();
const { run } = AsyncLocalStorage.prototype;
AsyncLocalStorage.prototype.run = function (...parameters) {
  inUse.add(this);
  return run.apply(this, parameters);
};

/**
 * Jest makes an `AsyncLocalStorage` for each file and leaves it on. On Node 20 every promise pays for each of them, so
 * a worker would grow slower with every file.
 */
module.exports = class extends TestEnvironment {
  async teardown() {
    for (const storage of inUse) storage.disable();
    inUse.clear();
    await super.teardown();
  }
};
