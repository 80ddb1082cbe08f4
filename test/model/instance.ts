import { launch, listening } from '../support/process';
import type { SettingValues } from '../support/server';
import type { History } from './history';
import type { Proxy } from './proxy';

const RESTART_MS = 45_000;

/** A server process that can be killed and started again. */
export class Instance {
  /** Missing while it is down. */
  url?: string;
  private process?: ReturnType<typeof launch>;

  constructor(
    readonly name: string,
    private readonly bin: string,
    private readonly settings: SettingValues,
    private readonly history: History,
    readonly proxy?: Proxy,
  ) {}

  async start() {
    const started = (this.process = launch([process.execPath, this.bin, 'serve'], this.settings));
    this.url = (await listening(started)).url;
    void started.exited.then(({ stderr }) => {
      if (this.process !== started) return;
      this.url = undefined;
      const [start, error] = [this.history.now(), stderr.slice(-1000)];
      this.history.add({ kind: 'crash', instance: this.name, start, outcome: 'unknown', error });
    });
  }

  /** Tries again as a supervisor would, since an earlier fault may still hold up the store. */
  async restart() {
    const deadline = this.history.now() + RESTART_MS;
    for (;;) {
      try {
        return await this.start();
      } catch (error) {
        if (this.history.now() > deadline) throw error;
      }
    }
  }

  async kill() {
    const running = this.process;
    this.process = this.url = undefined;
    await running?.stop('SIGKILL');
  }

  signal(name: 'SIGSTOP' | 'SIGCONT') {
    void this.process?.stop(name);
  }
}
