import type { Advice, Case, Step } from '../report';
import type { Mismatch } from './mismatches';
import type { Routes } from './plan';
import { HIDDEN } from './secrets';

interface Seen extends Mismatch {
  readonly step: Step;
  readonly case: Case;
}

const matters = (cure: string): Advice => ({ matters: true, cure });
const harmless = (cure: string): Advice => ({ matters: false, cure });

const STORE =
  "Point Perennial at Spring's tokens: DATABASE_URL, PERENNIAL_TOKEN_STORE, PERENNIAL_REDIS_URL and PERENNIAL_REDIS_PREFIX, or PERENNIAL_JWT_KEY. `perennial doctor` says more.";
const USERS =
  'Check PERENNIAL_USER_QUERY and PERENNIAL_USER_PASSWORD_FORMAT. If Spring picks the user by client or by a parameter, use :client_id or :param.NAME in the queries.';
const CLIENT =
  "Give the client's row what Spring has for it. If Spring keeps its clients in code, register them; if in another table, set PERENNIAL_CLIENT_TABLE.";
const AUTHORITIES = 'Make PERENNIAL_USER_AUTHORITIES_QUERY give what your UserDetailsService gives.';
const SHAPER = "An answerShaper extension gives answers Spring's status and form.";
const ATTRIBUTE = 'Select the field in PERENNIAL_USER_ATTRIBUTES_QUERY, with its path as the label.';
const EXTRA_FIELD =
  'Select the field in PERENNIAL_USER_ATTRIBUTES_QUERY and name it in PERENNIAL_TOKEN_ATTRIBUTES, or add it with a tokenEnhancer extension.';

/** Any other field of a token answer is taken for a `TokenEnhancer`'s. */
const WRAPPER_FIELD = /^(status|body(\.(code|data|msg|message|success|result)\b.*)?)$/;

export function adviceFor(seen: Seen, routes: Routes): Advice {
  if (seen.field === 'outcome') return forOutcome(seen, routes);
  return forStored(seen) ?? forJwt(seen) ?? forUnnoticed(seen) ?? forField(seen);
}

function forOutcome({ step, case: where, found }: Seen, routes: Routes): Advice {
  const status = typeof found === 'string' ? /^refused: (\d+)/.exec(found)?.[1] : undefined;
  if (where === "Spring with Perennial's token")
    return matters(
      'Cure what differs in the stored login or the JWTs first. Spring must share the store and the key, and PERENNIAL_SPRING_SECURITY_VERSION must be its version.',
    );
  if (step === 'login without the extra parameters')
    return matters(
      found === 'accepted'
        ? 'Spring demands these parameters. Check a captcha in an extension grant of type `password`, or pick the user by :param.NAME in the queries.'
        : USERS,
    );
  if (status === '404' || status === '405') return matters(forRoute(step, routes, status));
  if (step === 'check without credentials')
    return found === 'accepted'
      ? harmless('Unset PERENNIAL_CHECK_TOKEN_PUBLIC, unless a service needs it.')
      : matters('Set PERENNIAL_CHECK_TOKEN_PUBLIC=true.');
  if (status === '429') return matters('Perennial has counted too many failures. Wait, and compare again.');
  if (status?.startsWith('5')) return matters("Perennial's log names the cause.");
  if (step === 'sign-out' && routes.signOut?.path.includes('{token}'))
    return matters(
      'Set PERENNIAL_SIGN_OUT_BY_PARAMETER=true if the parameter is `token`. Else serve the route with `routes` in an extension.',
    );
  if (step === 'login' || step === 'wrong password')
    return matters(status === '401' || /grant type|scope/i.test(found as string) ? CLIENT : USERS);
  if (where === 'Perennial') return matters(status === '401' ? CLIENT : USERS);
  return matters(step === 'refresh' && !/refresh token/i.test(found as string) ? USERS : STORE);
}

function forRoute(step: Step, { token, check, user, signOut }: Routes, status: string): string {
  if (status === '405') return 'Serve this method with `routes` in an extension, in place of the alias.';
  const aliases: Partial<Record<Step, string>> = {
    check: `${check}=/oauth/check_token`,
    'check without credentials': `${check}=/oauth/check_token`,
    'user route': `${user}=/oauth/me`,
    'sign-out': `${signOut?.path.split('?')[0]}=/oauth/sign_out`,
  };
  const alias = aliases[step] ?? `${token}=/oauth/token`;
  return alias.includes('{token}')
    ? 'Serve the route with `routes` in an extension, or set PERENNIAL_FALLBACK_URL.'
    : `Add ${alias} to PERENNIAL_ROUTE_ALIASES.`;
}

function forStored({ step, field, spring, found }: Seen): Advice | undefined {
  if (!step.startsWith('stored')) return undefined;
  const [part, name = ''] = field.replace(/^request\.parameters/, 'parameters').split('.');
  switch (part) {
    case 'store':
      return matters(STORE);
    case 'security_version':
      return matters(`Set PERENNIAL_SPRING_SECURITY_VERSION=${spring as string}.`);
    case 'user_name':
      return matters('The first column of PERENNIAL_USER_QUERY must be the name that Spring stores.');
    case 'principal':
      if (name === 'class') return matters(`Set PERENNIAL_PRINCIPAL_CLASS=${spring as string}.`);
      if (spring === HIDDEN && !found)
        return harmless('None. Perennial stores no password or hash in a token.');
      if (/authorities$/i.test(field)) return matters(AUTHORITIES);
      return matters(ATTRIBUTE);
    case 'authority_classes':
    case 'authority_fields':
      return matters(
        `Perennial learns your authority class from Spring's tokens: check PERENNIAL_PRINCIPAL_CLASS. ${AUTHORITIES}`,
      );
    case 'authentication_class':
      return harmless('None. It matters only to a service that casts getUserAuthentication() to that class.');
    case 'authentication_key':
      return spring === 'another'
        ? harmless(
            "Spring has an AuthenticationKeyGenerator of its own. If that gives each login its own token, set the client's token_per_login.",
          )
        : harmless("None, if you want the client's token_per_login.");
    case 'details':
    case 'parameters':
      return found === undefined ? forParameter(name, spring) : undefined;
    case 'additional_classes':
      return matters(`${EXTRA_FIELD} Its Java class follows the column's type.`);
    default:
      return field.startsWith('request.extensions')
        ? harmless('None. It matters only to a service that reads the extensions of the request.')
        : undefined;
  }
}

function forParameter(name: string, spring: Seen['spring']): Advice {
  if (/secret|password/.test(name)) return harmless('None. Perennial stores no secret in a token.');
  const cure = 'Perennial keeps a parameter of your own only if a user query names it as :param.NAME.';
  // Those of --param and --once. A captcha is of no use to a service.
  return spring === HIDDEN ? harmless(cure) : matters(cure);
}

function forJwt({ field, spring, found }: Seen): Advice | undefined {
  if (field === 'header.kid')
    return matters(`Set PERENNIAL_JWT_KEY_ID=${typeof spring === 'string' ? spring : 'none'}.`);
  if (field !== 'format' && (!field.startsWith('header.') || (spring === undefined && found)))
    return undefined;
  return matters(
    "Give Perennial Spring's key, and none if Spring has none: PERENNIAL_JWT_KEY or PERENNIAL_JWT_KEY_FILE. Leave the client's access_token_format unset.",
  );
}

function forUnnoticed({ step, field, spring, found }: Seen): Advice | undefined {
  if (field.startsWith('still_works.'))
    return found === true
      ? matters(`The token outlives this sign-out. Let the route's alias lead to /oauth/sign_out. ${STORE}`)
      : harmless(
          "None. Perennial's sign-out ends more than Spring's. If Spring's should have ended it, try --scheme.",
        );
  if (spring === undefined && step === 'user route' && field.includes('.principal.'))
    return harmless(
      'If a service reads the principal into a class, an unknown field can fail it. Label each column of PERENNIAL_USER_ATTRIBUTES_QUERY as its field, such as userId.',
    );
  if (spring === undefined) return harmless('None. A reader that ignores unknown fields is not affected.');
  if (spring === null && found === undefined) return harmless('None. The field is empty in Spring.');
  if (step === 'user route' && /\.(details|requestParameters)\b/.test(field))
    return harmless('None. Perennial shows little of the request, which can hold secrets.');
  if (spring === HIDDEN && !found && /passw/i.test(field))
    return harmless('None. Perennial shows no password or hash.');
  if (/^body\.(error_description|message|msg)$/.test(field) && typeof found === 'string')
    return harmless(`Only the wording differs. ${SHAPER}`);
  return undefined;
}

function forField({ step, field, spring, found }: Seen): Advice {
  if (
    step === 'user route' &&
    typeof found === 'number' &&
    typeof spring === 'string' &&
    /^\d{4}-\d\d-\d\d/.test(spring)
  )
    return matters(
      'Perennial shows a Date as epoch milliseconds. If a caller reads it as text, format it in an answerShaper extension.',
    );
  if (/^request\.|\.(scope|aud|resourceIds)$|oauth2Request/.test(field)) return matters(CLIENT);
  if (/(^|\.)authorities$/.test(field)) return matters(AUTHORITIES);
  if (/\.exp(ires_?in)?$/i.test(field))
    return matters(
      "Set the client's access_token_validity and refresh_token_validity to what Spring uses, and check both clocks.",
    );
  if (step === 'user route' && field.includes('.principal.')) return matters(ATTRIBUTE);
  if (step === 'user route' || step === 'sign-out' || step === 'wrong password') return matters(SHAPER);
  return matters(step !== 'check' && WRAPPER_FIELD.test(field) ? SHAPER : EXTRA_FIELD);
}
