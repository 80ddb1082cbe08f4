/** Small records that outlast a reload of this tab. Never a password or a secret. */
export class TabStorage<T> {
  constructor(private readonly prefix: string) {}

  get(key: string): T | undefined {
    const stored = sessionStorage.getItem(`${this.prefix}:${key}`);
    return stored === null ? undefined : (JSON.parse(stored) as T);
  }

  set(key: string, value: T): void {
    sessionStorage.setItem(`${this.prefix}:${key}`, JSON.stringify(value));
  }

  remove(key: string): void {
    sessionStorage.removeItem(`${this.prefix}:${key}`);
  }

  clear(): void {
    for (const key of Object.keys(sessionStorage))
      if (key.startsWith(`${this.prefix}:`)) sessionStorage.removeItem(key);
  }
}
