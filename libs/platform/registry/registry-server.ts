/** This instance, as others are to call it. */
export interface Instance {
  /** As in a URL: an IPv6 address is in brackets. */
  readonly host: string;
  readonly port: number;
}

/** One server of a registry. Each method throws if the server does not do as it is asked. */
export interface RegistryServer {
  readonly url: string;
  register(instance: Instance, signal: AbortSignal): Promise<void>;
  /** False if the server does not know the instance. */
  renew(instance: Instance, signal: AbortSignal): Promise<boolean>;
  remove(instance: Instance, signal: AbortSignal): Promise<void>;
}

/** A server has answered, but not as hoped. The answer's text is left out, as it may repeat what was sent. */
export class RegistryError extends Error {
  override readonly name: string = 'RegistryError';
  /** Waiting is unlikely to help. */
  readonly isRefusal: boolean;

  constructor(status: number, request: string) {
    super(`${request} is answered with the status ${status}${hintFor(status)}`);
    this.isRefusal = status < 500 && status !== 429;
  }
}

export const isDenied = (status: number): boolean => status === 401 || status === 403;

function hintFor(status: number): string {
  if (isDenied(status)) return '. Check the user, the password and what that user may do';
  if (status < 300) return ', but not as a registry answers. Check the port and the context path';
  return status < 400 || status === 404 ? '. Check the scheme, the port and the context path' : '';
}
