import { Settings } from '@perennial/platform/config';
import { assertReachable, chooseHost } from './advertised-address';

const check = (servers: string, host: string, address?: string) => () => {
  const settings = { PERENNIAL_REGISTRY_URL: `nacos://${servers}/auth`, PERENNIAL_REGISTRY_ADDRESS: address };
  assertReachable(new Settings(settings).registry!, host);
};

it.each([
  ['registry.example', '127.0.0.1', undefined],
  ['localhost,registry.example', 'localhost', undefined],
  ['registry.example', '::1', ':9000'],
])('refuses to give %s the address %s', (servers, host, address) => {
  expect(check(servers, host, address)).toThrow('Set HOST=0.0.0.0');
});

it.each([
  ['localhost,127.0.0.2,[::1]', '127.0.0.1', undefined],
  ['registry.example', '0.0.0.0', undefined],
  ['registry.example', '127.0.0.1', '127.0.0.1'],
])('lets %s know of a server on %s', (servers, host, address) => {
  expect(check(servers, host, address)).not.toThrow();
});

it.each([
  ['0.0.0.0', ['192.0.2.7', '198.51.100.1'], '192.0.2.7'],
  ['0.0.0.0', ['127.0.0.1', '169.254.0.9', '2001:db8::7', '192.0.2.7'], '192.0.2.7'],
  ['::', ['::1', 'fe80::1', '2001:db8::7'], '[2001:db8::7]'],
  ['0.0.0.0', ['127.0.0.1', '::1'], '127.0.0.1'],
] as const)('listening on %s with the addresses %j, chooses %s', (wildcard, candidates, host) => {
  expect(chooseHost(wildcard, candidates)).toBe(host);
});
