/** A sleep that can be cut short. A ring while nobody sleeps cuts the next one short, so none is lost. */
export class Alarm {
  private hasRung = false;
  private endSleep?: () => void;

  async sleep(ms: number): Promise<void> {
    if (!this.hasRung && ms > 0) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.endSleep = resolve;
        timer = setTimeout(resolve, ms).unref();
      });
      clearTimeout(timer);
    }
    this.hasRung = false;
  }

  ring(): void {
    this.hasRung = true;
    this.endSleep?.();
  }
}
