import type { Writable } from 'node:stream';

/** What may wait for a slow reader. */
const MAX_WAITING_BYTES = 4 * 1024 * 1024;

const ignore = (): void => undefined;

/** Without this, Node ends the process when a write fails. Its standard streams take the next write all the same. */
export function surviveErrorsOf(stream: Writable): void {
  if (!stream.listeners('error').includes(ignore)) stream.on('error', ignore);
}

/** Drops the lines that a standard stream cannot take, and says how many once it takes them again. */
export class LossyOutput {
  private lostLines = 0;
  private mayEndMidLine = false;

  constructor(
    private readonly stream: Writable,
    private readonly noticeOf: (lostLines: number) => string,
  ) {
    surviveErrorsOf(stream);
  }

  write(line: string): void {
    const { lostLines, mayEndMidLine } = this;
    // After a loss the reader must catch up, or every other line would be a notice.
    if (this.stream.writableLength > (lostLines > 0 ? 0 : MAX_WAITING_BYTES)) {
      this.lostLines++;
      return;
    }
    this.lostLines = 0;
    this.mayEndMidLine = false;
    const notice = lostLines > 0 ? (mayEndMidLine ? '\n' : '') + this.noticeOf(lostLines) : '';
    this.stream.write(notice + line, (error) => {
      if (!error) return;
      this.lostLines += lostLines + 1;
      this.mayEndMidLine = true;
    });
  }
}
