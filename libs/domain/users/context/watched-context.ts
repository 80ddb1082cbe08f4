import { isHiddenParameter } from '@perennial/platform/config';
import { ANY_OTHER, isShownInWalk, usedContextOf } from './login-context';
import type { LoginContext, UsedContext } from './login-context';

/** What is read is stored with sessions and tokens. */
const MAX_READ_LENGTH = 1000;

export class ParametersTooLongError extends Error {
  override readonly name: string = 'ParametersTooLongError';

  constructor() {
    super('The parameters that select the user are too long');
  }
}

class WatchedParameters extends Map<string, string> {
  readonly #read: Map<string, string>;

  constructor(given: LoginContext['parameters'], read: Map<string, string>) {
    super([...given].filter(([name, value]) => value !== '' && !isHiddenParameter(name)));
    this.#read = read;
  }

  override get(name: string): string | undefined {
    const value = super.get(name);
    if (!isHiddenParameter(name)) this.#read.set(name, value ?? '');
    return value;
  }

  override has(name: string): boolean {
    return this.get(name) !== undefined;
  }

  override entries(): MapIterator<[string, string]> {
    return this.#readAll().entries();
  }

  override [Symbol.iterator](): MapIterator<[string, string]> {
    return this.entries();
  }

  override keys(): MapIterator<string> {
    return this.#readAll().keys();
  }

  override values(): MapIterator<string> {
    return this.#readAll().values();
  }

  override forEach(visit: (value: string, name: string, map: Map<string, string>) => void): void {
    this.#readAll().forEach(visit);
  }

  #readAll(): Map<string, string> {
    const shown = new Map([...super.entries()].filter(([name]) => isShownInWalk(name)));
    for (const [name, value] of shown) this.#read.set(name, value);
    this.#read.set(ANY_OTHER, '');
    return shown;
  }
}

/** Shows a context to the sources and notes what they read, so that none has to declare it. */
export class WatchedContext {
  readonly shown: LoginContext;
  private readonly read: { clientId?: string; parameters: Map<string, string> } = { parameters: new Map() };

  constructor({ clientId = '', parameters }: LoginContext) {
    const { read } = this;
    let watched: WatchedParameters | undefined;
    this.shown = {
      get clientId() {
        return (read.clientId = clientId) || undefined;
      },
      get parameters() {
        return (watched ??= new WatchedParameters(parameters, read.parameters));
      },
    };
  }

  get hasShownClient(): boolean {
    return this.read.clientId !== undefined;
  }

  /** Throws `ParametersTooLongError`. */
  get used(): UsedContext | undefined {
    const { clientId, parameters } = this.read;
    if (clientId === undefined && parameters.size === 0) return undefined;
    if ((usedContextOf({ parameters })?.length ?? 0) > MAX_READ_LENGTH) throw new ParametersTooLongError();
    return usedContextOf(this.read);
  }
}
