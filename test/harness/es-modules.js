const { transformSync } = require('esbuild');

/** Lets Jest load packages that ship only as ES modules. Our own compiler options would change their class fields. */
module.exports = { process: (source) => ({ code: transformSync(source, { format: 'cjs' }).code }) };
