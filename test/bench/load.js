import autocannon from 'autocannon';
import { SECRET } from './programs.js';

export const CONNECTIONS = 32;
export const SECONDS = Number(process.env.BENCH_SECONDS ?? 5);
export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

export const headersFor = (id, secret = SECRET) => ({
  authorization: `Basic ${Buffer.from(`${id}:${secret}`).toString('base64')}`,
  'content-type': 'application/x-www-form-urlencoded',
});

/** Each connection has its own share of `bodies`, so that no batch holds the same token twice. */
export async function measure({ url, client = 'app', bodies, expects }, seconds = SECONDS) {
  const share = Math.ceil(bodies.length / CONNECTIONS);
  const latencies = [];
  let connection = 0;
  let answers = 0;
  let first;
  const setupClient = (http) => {
    const start = connection++ * share;
    http.setRequests(
      Array.from({ length: share }, (_, index) => ({ body: bodies[(start + index) % bodies.length] })),
    );
  };
  const run = autocannon({
    url,
    method: 'POST',
    headers: headersFor(client),
    connections: CONNECTIONS,
    duration: seconds,
    setupClient,
    verifyBody: (body) => body.includes(expects),
  });
  run.on('response', (_http, _status, _bytes, milliseconds) => {
    // Each connection's first answer waited for the others to be set up.
    if (++answers === CONNECTIONS) first = performance.now();
    else if (answers > CONNECTIONS) latencies.push(milliseconds);
  });
  const { non2xx, errors, mismatches } = await run;
  const elapsed = (performance.now() - first) / 1000;
  if (non2xx + errors + mismatches > 0)
    throw new Error(
      `${url}: ${non2xx} answers were not 2xx, ${errors} failed and ${mismatches} lacked ${expects}`,
    );
  return {
    rate: latencies.length / elapsed,
    p99: latencies.sort((a, b) => a - b)[Math.floor(latencies.length * 0.99)],
  };
}

/** Warms each case up, then runs them in turn, round after round, so that noise falls on all alike. */
export async function alternate(cases) {
  const runs = Object.fromEntries(Object.keys(cases).map((name) => [name, []]));
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [name, { during, ...load }] of Object.entries(cases)) {
      const stop = during?.();
      const result = await measure(load);
      await stop?.();
      if (round > 0) runs[name].push(result);
    }
  }
  const summary = (results) => {
    const rates = results.map(({ rate }) => rate);
    return {
      rate: median(rates),
      low: Math.min(...rates),
      high: Math.max(...rates),
      p99: median(results.map(({ p99 }) => p99)),
    };
  };
  return Object.fromEntries(Object.entries(runs).map(([name, results]) => [name, summary(results)]));
}

/** Sends a different wrong secret with every request, until the returned function is called. */
export function floodWithWrongSecrets(url) {
  let guess = 0;
  const setupRequest = (request) => ({ ...request, headers: headersFor('app', `guess-${guess++}`) });
  const run = autocannon({
    url,
    method: 'POST',
    connections: CONNECTIONS,
    duration: SECONDS + 10,
    sampleInt: 100,
    requests: [{ setupRequest }],
  });
  return async () => {
    run.stop();
    await run;
  };
}

export function printRates(results, baselines) {
  const whole = (value) => Math.round(value).toLocaleString('en');
  console.log('| Case | Requests/s (lowest to highest) | p99, ms | Ratio |\n| --- | --- | --- | --- |');
  for (const [name, { rate, low, high, p99 }] of Object.entries(results)) {
    const ratio = baselines[name]
      ? `${(rate / results[baselines[name]].rate).toFixed(2)} × ${baselines[name]}`
      : '';
    console.log(
      `| ${name} | ${whole(rate)} (${whole(low)} to ${whole(high)}) | ${p99.toFixed(1)} | ${ratio} |`,
    );
  }
}
