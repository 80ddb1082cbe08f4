import type { Issuer } from '@perennial/platform/config';

/** What follows `base` in a path or URL. Undefined if it does not lie under it. */
export function under(base: string, url: string): string | undefined {
  const rest = url.slice(base.length);
  return url.startsWith(base) && /^($|[/?#;])/.test(rest) ? rest : undefined;
}

/** The fallback URL stands for the issuer. This turns the old app's addresses into those that a browser knows. */
export class Addresses {
  readonly old: URL;
  /** Empty, or like `/uaa`. */
  readonly oldPath: string;

  constructor(
    fallbackUrl: string,
    readonly issuer: Issuer,
  ) {
    this.old = new URL(fallbackUrl);
    this.oldPath = this.old.pathname.replace(/\/$/, '');
  }

  /** One that leads elsewhere stays as it is. */
  location(location: string): string {
    const isRooted = /^\/(?![/\\])/.test(location);
    const path = isRooted ? location : under(this.old.origin, location);
    if (path === undefined) return location;
    const published = this.published(path);
    return isRooted && published === path ? location : new URL(this.issuer.url).origin + published;
  }

  cookie(setCookie: string): string {
    return setCookie.replace(
      /(;\s*path=)([^;\s]+)/i,
      (_, name: string, path: string) => name + (path === '/' ? path : this.published(path) || '/'),
    );
  }

  /** An app that heeds `X-Forwarded-Prefix` has used our path already. Where both fit, the longer counts. */
  private published(path: string): string {
    const base = this.issuer.path;
    const rest = under(this.oldPath, path);
    const isPublished = under(base, path) !== undefined && base.length >= this.oldPath.length;
    return rest === undefined || isPublished ? path : base + rest;
  }
}
