import { hasInvisible } from './typed-text';

/** Why a redirect URI that is well-formed will never be the one that an app sends. The names are doctor's codes. */
export const URI_SLIPS = {
  redirect_uri_without_scheme: {
    isIn: (uri: string) => /^[^:/]+:\d{1,5}([/?]|$)/.test(uri),
    why: 'Without http:// or https:// in front, the host is read as a scheme',
    cure: 'Put the scheme in front, as in http://localhost:3000/callback.',
  },
  redirect_uri_with_wildcard: {
    isIn: (uri: string) => uri.includes('*'),
    why: 'A * is no wildcard here, since a redirect URI is compared as text',
    cure: 'Register each URI that the app uses, in full.',
  },
  redirect_uri_with_placeholder: {
    isIn: (uri: string) => /\{[^{}]*\}|<[^<>]*>|\$\(|\/\/\$|\$[A-Z_]{2}/.test(uri),
    why: 'A placeholder is not filled in, since a redirect URI is compared as text',
    cure: 'Register the URI as the app sends it.',
  },
  redirect_uris_run_together: {
    isIn: (uri: string) => /^[^?]*[;|，、；]\w+:\/\//.test(uri),
    why: 'Several URIs in one item count as one',
    cure: 'Register each as an item of its own.',
  },
  redirect_uri_with_stray_character: {
    isIn: (uri: string) => hasInvisible(uri) || /["<>“”‘’\u3001\u3002\uff01-\uff5e]/.test(uri),
    why: 'An invisible character, a quotation mark or a full-width one has come along',
    cure: 'Type the URI again, with a plain keyboard layout.',
  },
} as const;

export type UriSlip = keyof typeof URI_SLIPS;

export function uriSlipOf(uri: string): UriSlip | undefined {
  return (Object.keys(URI_SLIPS) as UriSlip[]).find((slip) => URI_SLIPS[slip].isIn(uri));
}
