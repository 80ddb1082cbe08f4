import type { Worker } from 'node:cluster';
import type { AddressInfo } from 'node:net';
import type { MetricsSnapshot } from '@perennial/platform/observability';

export interface Listening {
  readonly type: 'listening';
  readonly url: string;
  readonly bound: AddressInfo;
}

export type FromWorker =
  | Listening
  | { readonly type: 'stopped listening' }
  | { readonly type: 'ask for totals'; readonly id: number }
  | { readonly type: 'snapshot'; readonly id: number; readonly snapshot: MetricsSnapshot };

export type ToWorker =
  | { readonly type: 'drain' }
  | { readonly type: 'ask for snapshot'; readonly id: number }
  | { readonly type: 'totals'; readonly id: number; readonly text: string };

export function tellWorker(worker: Worker, message: ToWorker): void {
  // One that has just died is seen to when it exits.
  worker.send(message, () => undefined);
}
