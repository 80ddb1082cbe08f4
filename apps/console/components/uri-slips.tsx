import type { JSX } from 'preact';
import { URI_SLIPS, uriSlipOf } from '@perennial/formats/typed-text';
import { text } from '../text';

/** Says of each redirect URI that can never match why that is. It may be saved even so. */
export function UriSlips({ uris }: { uris: readonly string[] }): JSX.Element {
  return (
    <div class="slips" aria-live="polite">
      {[...new Set(uris)].map((uri) => {
        const slip = uriSlipOf(uri);
        return (
          slip && (
            <p key={uri} class="notice warning">
              <span>
                <code>{uri}</code>{' '}
                {text.findings[slip] ??
                  `${text.neverMatches} ${URI_SLIPS[slip].why}. ${URI_SLIPS[slip].cure}`}
              </span>
            </p>
          )
        );
      })}
    </div>
  );
}
