import { createRequire } from 'node:module';
import { Module } from '@nestjs/common';
import type { DynamicModule, FactoryProvider, ModuleMetadata } from '@nestjs/common';
import { loadEnvironment, SettingError } from '@perennial/platform/config';
import { ANSWER_SHAPER, CUSTOM_GRANTS, EXTENSION_ROUTES, TOKEN_ENHANCER } from '@perennial/fronts/oauth';
import type { AnswerShaper, ExtensionRoute, Grant, TokenEnhancer } from '@perennial/fronts/oauth';
import { CUSTOM_USER_SOURCE } from '@perennial/domain/users';
import type { UserSource } from '@perennial/domain/users';
import { EVENT_HANDLERS, EventDelivery } from './operations/event-delivery';
import type { EventHandler } from './operations/event-delivery';

export interface Extensions {
  readonly grants?: readonly Grant[];
  readonly userSource?: UserSource;
  readonly tokenEnhancer?: TokenEnhancer;
  readonly answerShaper?: AnswerShaper;
  readonly routes?: readonly ExtensionRoute[];
  /** Hears of each event after it has happened. Nothing waits for it. */
  readonly onEvent?: EventHandler;
}

export type ExtensionsFactory = Pick<ModuleMetadata, 'imports'> &
  Pick<FactoryProvider<Extensions>, 'inject' | 'useFactory'>;

const EXTENSIONS = Symbol('extensions');

/** Loads the file that `PERENNIAL_EXTENSIONS` names, CommonJS or ES module. */
export function loadExtensions(file: string | undefined): Extensions {
  if (file === undefined) return {};
  const refuse = (problem: string): never => {
    throw new SettingError('PERENNIAL_EXTENSIONS', problem);
  };
  // Its own settings, such as a URL, may stand in `.env` beside ours.
  for (const [name, value] of Object.entries(loadEnvironment()))
    if (!name.startsWith('NODE_')) process.env[name] = value;
  let loaded: Extensions & { default?: Extensions };
  try {
    loaded = createRequire(file)(file) as typeof loaded;
  } catch (error) {
    const isMissing = /MODULE_NOT_FOUND$/.test((error as NodeJS.ErrnoException | null)?.code ?? '');
    const hint = isMissing
      ? '. Put the file into the project or the checkout that Perennial runs from, and install its packages there'
      : '';
    return refuse(`cannot be loaded: ${String(error).split('\n')[0]}${hint}`);
  }
  const {
    grants = [],
    userSource,
    tokenEnhancer,
    answerShaper,
    routes = [],
    onEvent,
  } = loaded.default ?? loaded;
  const isGrant = (grant?: Partial<Grant>): boolean =>
    typeof grant?.type === 'string' && typeof grant.exchange === 'function';
  if (!Array.isArray(grants) || !grants.every(isGrant))
    refuse('must export grants as an array of objects with a type and an exchange function');
  if (userSource && typeof userSource.findUser !== 'function')
    refuse('exports a userSource without findUser');
  if (tokenEnhancer && typeof tokenEnhancer.enhance !== 'function')
    refuse('exports a tokenEnhancer without enhance');
  if (answerShaper && typeof answerShaper.shape !== 'function')
    refuse('exports an answerShaper without shape');
  if (
    !Array.isArray(routes) ||
    !routes.every((route?: Partial<ExtensionRoute>) => typeof route?.handle === 'function')
  )
    refuse('must export routes as an array of objects with a method, a path and a handle function');
  if (onEvent && typeof onEvent !== 'function') refuse('exports an onEvent that is no function');
  if (grants.length + routes.length === 0 && !userSource && !tokenEnhancer && !answerShaper && !onEvent)
    refuse('exports none of grants, userSource, tokenEnhancer, answerShaper, routes and onEvent');
  return { grants, userSource, tokenEnhancer, answerShaper, routes, onEvent };
}

/** Hands each kind of extension, from code or from the file, to the library that uses it. */
@Module({})
export class ExtensionsModule {
  static forRoot(
    { imports, inject, useFactory }: ExtensionsFactory,
    file: string | undefined,
  ): DynamicModule {
    const fromFile = loadExtensions(file);
    const provider = (provide: symbol, pick: (fromCode: Extensions) => unknown): FactoryProvider => ({
      provide,
      inject: [EXTENSIONS],
      useFactory: pick,
    });
    return {
      module: ExtensionsModule,
      global: true,
      imports,
      providers: [
        { provide: EXTENSIONS, inject, useFactory },
        EventDelivery,
        provider(CUSTOM_GRANTS, ({ grants = [] }) => [...grants, ...(fromFile.grants ?? [])]),
        provider(CUSTOM_USER_SOURCE, ({ userSource }) => userSource ?? fromFile.userSource),
        provider(TOKEN_ENHANCER, ({ tokenEnhancer }) => tokenEnhancer ?? fromFile.tokenEnhancer),
        provider(ANSWER_SHAPER, ({ answerShaper }) => answerShaper ?? fromFile.answerShaper),
        provider(EXTENSION_ROUTES, ({ routes = [] }) => [...routes, ...(fromFile.routes ?? [])]),
        provider(EVENT_HANDLERS, ({ onEvent }) => [onEvent, fromFile.onEvent].filter(Boolean)),
      ],
      exports: [CUSTOM_GRANTS, CUSTOM_USER_SOURCE, TOKEN_ENHANCER, ANSWER_SHAPER, EXTENSION_ROUTES],
    };
  }
}
