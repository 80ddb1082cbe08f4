const CREDENTIAL =
  /password|passwd|pwd|secret|^(pass(code|phrase)?|pw|client_assertion(_type)?|code_verifier|refresh_token)$/i;
/** They belong to one request, and not to its user. */
const PASSING =
  /^(_csrf|next|state|nonce|code_challenge(_method)?|prompt|max_age|claims|acr_values|ui_locales|response_mode|(id_token|login)_hint|perennial_\w+)$/;

/** The parameters of a login that no user source is shown. */
export function isHiddenParameter(name: string): boolean {
  return CREDENTIAL.test(name) || PASSING.test(name);
}
