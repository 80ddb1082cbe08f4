import { isAccessJwt, parseJws, signJwt, signJwtAside, writeAccessJwt } from '@perennial/formats/jwt';
import type { SpringJwt } from '@perennial/formats/jwt';
import { extendInformation } from '@perennial/formats/spring';
import type { Signer, SpringKey } from '@perennial/domain/keys';
import { randomSecret } from '@perennial/platform/secrets';
import { contentOf, OPAQUE } from './token-format';
import type { Draft, TokenFormat } from './token-format';

/** Spring's ids are UUIDs or base64url, and have no dot. */
const OWN_ID = 'p.';

/** RFC 9068. The refresh token is only ever read here, so it stays opaque. */
export function accessJwtFormat({ key, kid }: Signer, issuer: string): TokenFormat {
  const informationOf = ({ information }: Draft, jti: string): Draft['information'] =>
    'jti' in information.values ? extendInformation(information, { jti }) : information;
  return {
    accessToken(draft) {
      const jti = randomSecret();
      return {
        value: writeAccessJwt(signJwt, key, kid, issuer, contentOf(draft, jti)),
        information: informationOf(draft, jti),
      };
    },
    async accessTokenAside(draft) {
      const jti = randomSecret();
      return {
        value: await writeAccessJwt(signJwtAside, key, kid, issuer, contentOf(draft, jti)),
        information: informationOf(draft, jti),
      };
    },
    refreshValue: (draft) => OPAQUE.refreshValue(draft),
    // One of an earlier key is not handed out again, as that key may have been revoked.
    fits(value) {
      const jws = parseJws(value);
      return jws !== undefined && isAccessJwt(jws) && jws.header.kid === kid;
    },
  };
}

export function springJwtFormat(key: SpringKey): TokenFormat {
  return {
    accessToken(draft) {
      const jti = OWN_ID + randomSecret();
      const information = extendInformation(draft.information, { jti, ...renewedIssueTime(draft) });
      return { value: key.sign(contentOf({ ...draft, information }, jti)), information };
    },
    refreshValue(draft) {
      const { jti } = draft.information.values;
      return key.sign({
        ...contentOf(draft, OWN_ID + randomSecret()),
        accessTokenId: typeof jti === 'string' ? jti : OWN_ID,
      });
    },
    // Spring's own suit its verifiers. One of ours may have a `kid` that has been taken back since.
    fits(value) {
      const jwt = key.read(value);
      return jwt !== undefined && (!isMadeHere(jwt) || parseJws(value)?.header.kid === key.kid);
    },
  };
}

/** Only an enhancer adds `iat`. Kept through a refresh, it would date the new token back. */
function renewedIssueTime({ information: { values }, issuedAt }: Draft): { iat?: number } {
  const iat = Math.floor(issuedAt / 1000);
  return typeof values.iat === 'number' && values.iat < iat ? { iat } : {};
}

/** When Spring refreshes a token of ours, it signs the refresh token anew, with an `ati` of its own. */
export function isMadeHere({ id = '', accessTokenId = id }: SpringJwt): boolean {
  return id.startsWith(OWN_ID) && accessTokenId.startsWith(OWN_ID);
}
