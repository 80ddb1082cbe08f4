import { once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { isLoopback } from '@perennial/formats/url';
import { OperatorError } from '@perennial/platform/config';
import type { RegistrySettings } from '@perennial/platform/config';
import type { Instance } from './registry-server';

/** Where the server listens. Undefined for a socket file. */
export type Bound = Pick<AddressInfo, 'address' | 'port'> | undefined;

const bare = (host: string): string => host.replace(/^\[|\]$/g, '');
const bracketed = (host: string): string => (isIPv6(host) ? `[${host}]` : host);

/** Others would be sent to their own machine. The operator may still ask for that by name. */
export function assertReachable({ advertised, servers }: RegistrySettings, listeningOn: string): void {
  if (advertised.host || !isLoopback(listeningOn)) return;
  if (servers.every((url) => isLoopback(new URL(url).hostname))) return;
  throw new OperatorError(
    `The server listens on ${listeningOn}, where no other machine can reach it, so it cannot be registered. ` +
      'Set HOST=0.0.0.0, or name the address to register in PERENNIAL_REGISTRY_ADDRESS.',
  );
}

/** What to register. Only a server that listens on every address has to ask the network, which may fail. */
export async function advertisedInstance(
  settings: RegistrySettings,
  bound: Bound,
  registryUrl: string,
  signal: AbortSignal,
): Promise<Instance> {
  const { host, port = bound?.port } = settings.advertised;
  if (host && port) return { host, port };
  if (!bound || !port)
    throw new OperatorError('The server listens on no port. Set PERENNIAL_REGISTRY_ADDRESS to HOST:PORT.');
  assertReachable(settings, bound.address);
  if (bound.address !== '0.0.0.0' && bound.address !== '::') return { host: bracketed(bound.address), port };
  const addresses = Object.values(networkInterfaces()).flatMap((ofInterface = []) => ofInterface);
  const candidates = [await addressTowards(registryUrl, signal), ...addresses.map(({ address }) => address)];
  return { host: chooseHost(bound.address, candidates), port };
}

/** The first that another machine could call. A machine without any has only callers of its own. */
export function chooseHost(wildcard: '0.0.0.0' | '::', candidates: readonly string[]): string {
  const isLinkLocal = (address: string): boolean => /^(169\.254\.|fe80:)/i.test(address);
  const isServed = (address: string): boolean => wildcard === '::' || !isIPv6(address);
  const host = candidates.find(
    (address) => isServed(address) && !isLoopback(address) && !isLinkLocal(address),
  );
  return bracketed(host ?? '127.0.0.1');
}

/** Among Docker's bridges and VPNs, the network that has the registry is the likeliest to have its other clients. */
async function addressTowards(url: string, signal: AbortSignal): Promise<string> {
  const { hostname, port, protocol } = new URL(url);
  const socket = connect({ host: bare(hostname), port: Number(port || (protocol === 'https:' ? 443 : 80)) });
  try {
    await once(socket, 'connect', { signal });
    return socket.localAddress ?? '127.0.0.1';
  } finally {
    socket.destroy();
  }
}
