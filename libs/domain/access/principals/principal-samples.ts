import type { TokenOrCode } from '@perennial/domain/issued';
import { ownPrincipalOf } from '@perennial/formats/spring';
import type { Sample } from '@perennial/formats/spring';

const MAX_CLASSES = 10;
const MAX_SAMPLES = 20;

interface Ranked extends Sample {
  readonly isSprings: boolean;
  readonly expiresAt: number;
}

/** A few principals of each of an application's classes. */
export class PrincipalSamples {
  private readonly byClass = new Map<string, { tokens: number; samples: Ranked[] }>();

  get classes(): [name: string, tokens: number][] {
    return [...this.byClass].map(([name, { tokens }]) => [name, tokens]);
  }

  add({ authentication: { user }, expiresAt }: TokenOrCode): void {
    const principal = user && ownPrincipalOf(user);
    if (!principal) return;
    const { name } = principal.javaClass;
    if (!this.byClass.has(name) && this.byClass.size < MAX_CLASSES)
      this.byClass.set(name, { tokens: 0, samples: [] });
    const found = this.byClass.get(name);
    if (!found) return;
    found.tokens++;
    const { samples } = found;
    samples.push({
      principal,
      name: user.name,
      authorities: user.authorities,
      granted: user.stored?.get('authorities'),
      isSprings: user.nameIsInferred === true,
      expiresAt: expiresAt ?? 0,
    });
    // The class may have changed, and what Spring stored last shows it as it is now.
    samples
      .sort((a, b) => Number(b.isSprings) - Number(a.isSprings) || b.expiresAt - a.expiresAt)
      .splice(MAX_SAMPLES);
  }

  /** The most telling first. */
  of(className: string): Sample[] {
    return this.byClass.get(className)?.samples ?? [];
  }

  /** Whether Spring itself stored one of them. */
  hasOriginal(className: string): boolean {
    return this.byClass.get(className)?.samples[0]?.isSprings ?? false;
  }
}
