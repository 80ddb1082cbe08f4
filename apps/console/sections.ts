import type { Power } from './me';
import type { text } from './text';

export type Section = keyof typeof text.sections;

/** Who is offered each section. A narrow admin's first one is where they begin. */
export const OPEN_TO: Readonly<Record<Section, readonly Power[]>> = {
  overview: ['clients', 'metrics'],
  clients: ['clients'],
  scopes: ['clients'],
  tokens: [],
  approvals: [],
  users: ['users'],
  keys: [],
  events: [],
  audit: [],
};
