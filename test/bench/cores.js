import { casesOf, perennialCases } from './cases.js';
import { alternate, printRates, wrongSecrets } from './load.js';
import { moreSettings, startPerennial } from './programs.js';

const one = await perennialCases('bench_perennial');
moreSettings.PERENNIAL_WORKERS = process.env.BENCH_WORKERS ?? '2';
const several = await casesOf(await startPerennial(one.databaseUrl));

const loadsOf = ({ server, introspection, newToken, refresh, signIn, password }) => ({
  introspection,
  'introspection beside logins': { ...introspection, beside: password },
  'introspection beside wrong secrets': { ...introspection, beside: wrongSecrets(server.url) },
  'password logins': password,
  'new token': newToken,
  refresh,
  'authorization and code exchange': signIn,
});

const [cases, baselines] = [{}, {}];
for (const [name, load] of Object.entries(loadsOf(one))) {
  Object.assign(cases, { [name]: load, [`workers: ${name}`]: loadsOf(several)[name] });
  if (load.beside)
    Object.assign(baselines, { [name]: 'introspection', [`workers: ${name}`]: 'workers: introspection' });
  else baselines[`workers: ${name}`] = name;
}
printRates(await alternate(cases), baselines);
await Promise.all([one.server.stop(), several.server.stop()]);
