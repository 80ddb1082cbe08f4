import { isIP } from 'node:net';
import { Injectable } from '@nestjs/common';
import { Issuer } from '@perennial/platform/config';
import { sha256 } from '@perennial/platform/secrets';

/** This server as WebAuthn knows it. */
@Injectable()
export class RelyingParty {
  constructor(private readonly issuer: Issuer) {}

  get origin(): string {
    return new URL(this.issuer.url).origin;
  }

  get id(): string {
    return new URL(this.issuer.url).hostname;
  }

  get hostId(): string {
    return sha256(this.id);
  }

  /** Browsers want a host name and a secure context. */
  get isPossible(): boolean {
    const { id } = this;
    return !isIP(id) && !id.startsWith('[') && (this.issuer.isHttps || /(^|\.)localhost$/.test(id));
  }
}
