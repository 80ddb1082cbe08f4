const NodeEnvironment = require('./node-environment');

/** What a test spies on, or either side checks with `instanceof`. */
const SHARED_GLOBALS = ['Date', 'Map', 'Set', 'Error', 'RangeError', 'TypeError', 'performance'];

/** For what is costly to make, and serves every file that this worker runs. */
const kept = {};

/** The server lives outside a test's sandbox (see `runtime.js`), so the two must share some globals. */
module.exports = class extends NodeEnvironment {
  constructor(...parameters) {
    super(...parameters);
    this.global.KEPT_BY_WORKER = kept;
    for (const name of SHARED_GLOBALS) this.global[name] = globalThis[name];
  }
};
