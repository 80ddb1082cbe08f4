import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Schemas } from '../api';
import { baseUrl } from '../session';
import { text } from '../text';

type Client = Schemas['ClientWithSecret'];

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

/** A token request where the client can make one by itself; otherwise a call that proves the secret. */
function curlLine({ client_id, client_secret = '', authorized_grant_types, scope }: Client): string {
  const curl = `curl -u ${quoted(`${encodeURIComponent(client_id)}:${client_secret}`)}`;
  if (!authorized_grant_types.includes('client_credentials'))
    return `${curl} -d token=TOKEN ${baseUrl}/oauth/introspect`;
  return `${curl} -d grant_type=client_credentials${scope.length === 0 ? ' -d scope=read' : ''} ${baseUrl}/oauth/token`;
}

export function Copyable({ label, value }: { label: string; value: string }): JSX.Element {
  const [copied, setCopied] = useState<string>();
  return (
    <div class="copyable">
      <span>{label}</span>
      <code role="group" aria-label={label}>
        {value}
      </code>
      <button
        aria-label={`${text.copy} ${label}`}
        aria-live="polite"
        onClick={() => void navigator.clipboard.writeText(value).then(() => setCopied(value))}
      >
        {copied === value ? text.copied : text.copy}
      </button>
    </div>
  );
}

export function SecretPanel({ client }: { client: Client }): JSX.Element {
  const panel = useRef<HTMLElement>(null);
  useEffect(() => panel.current?.focus(), [client]);
  return (
    <section class="card secret" ref={panel} tabIndex={-1}>
      <h2>{text.secretShownOnce}</h2>
      {client.scope.includes('openid') && <Copyable label={text.issuer} value={baseUrl} />}
      <Copyable label={text.fields.client_id} value={client.client_id} />
      <Copyable label={text.secret} value={client.client_secret ?? ''} />
      <Copyable label={text.tryIt} value={curlLine(client)} />
    </section>
  );
}
