import type { MetricsSnapshot } from '@perennial/platform/observability';

export type FromWorker =
  | { readonly type: 'listening'; readonly url: string }
  | { readonly type: 'ask for totals'; readonly id: number }
  | { readonly type: 'snapshot'; readonly id: number; readonly snapshot: MetricsSnapshot };

export type ToWorker =
  | { readonly type: 'ask for snapshot'; readonly id: number }
  | { readonly type: 'totals'; readonly id: number; readonly text: string };
