import { Injectable } from '@nestjs/common';
import type { OnApplicationShutdown } from '@nestjs/common';

const SAMPLE_MS = 1000;
const SAMPLES = 300;

/** What the clock has shown in the last five minutes, beside a stopwatch. So a clock that is set back hides no time. */
@Injectable()
export class ClockHistory implements OnApplicationShutdown {
  private readonly samples = [{ shown: Date.now(), at: performance.now() }];
  private readonly timer = setInterval(() => this.sample(), SAMPLE_MS).unref();

  /** How long ago the clock showed this time, if it has of late. Once it is set back, it shows some times twice. */
  agesOf(time: number): number[] {
    const near = this.samples.filter(({ shown }) => Math.abs(shown - time) <= SAMPLE_MS);
    return near.map(({ shown, at }) => performance.now() - at - (time - shown));
  }

  onApplicationShutdown(): void {
    clearInterval(this.timer);
  }

  private sample(): void {
    if (this.samples.push({ shown: Date.now(), at: performance.now() }) > SAMPLES) this.samples.shift();
  }
}
