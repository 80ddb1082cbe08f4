import type { Worker } from 'node:cluster';
import { withoutGauges, sumOf, renderSnapshot } from '@perennial/platform/observability';
import type { MetricsSnapshot } from '@perennial/platform/observability';
import { tellWorker } from './messages';
import type { FromWorker } from './messages';

/** A worker that hangs is counted as it was last seen. */
const PATIENCE_MS = 2000;

/** Adds up the workers' metrics, for whichever of them is asked. */
export class MetricTotals {
  private readonly latest = new Map<Worker, MetricsSnapshot>();
  private readonly awaited = new Map<number, () => void>();
  /** What ended workers had counted, so that no total falls. */
  private past: MetricsSnapshot = [];
  private lastId = 0;

  follow(worker: Worker): void {
    this.latest.set(worker, []);
    worker.on('message', (message: FromWorker) => {
      if (message.type === 'ask for totals')
        void this.render().then((text) => tellWorker(worker, { type: 'totals', id: message.id, text }));
      if (message.type !== 'snapshot' || !this.latest.has(worker)) return;
      this.latest.set(worker, message.snapshot);
      this.awaited.get(message.id)?.();
    });
    worker.once('exit', () => {
      const last = this.latest.get(worker) ?? [];
      this.latest.delete(worker);
      this.past = sumOf([this.past, withoutGauges(last)]);
    });
  }

  private async render(): Promise<string> {
    await Promise.all([...this.latest.keys()].map((worker) => this.refresh(worker)));
    return renderSnapshot(sumOf([this.past, ...this.latest.values()]));
  }

  private async refresh(worker: Worker): Promise<void> {
    const id = ++this.lastId;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.awaited.set(id, resolve);
      timer = setTimeout(resolve, PATIENCE_MS);
      tellWorker(worker, { type: 'ask for snapshot', id });
    });
    clearTimeout(timer);
    this.awaited.delete(id);
  }
}
