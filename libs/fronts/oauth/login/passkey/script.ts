/**
 * Shows what is marked `data-passkey` where passkeys can work, and has the page's passkey form filled in by the
 * authenticator. It is the same on every page, which passes it what it needs in attributes.
 */
export const PASSKEY_SCRIPT = `(() => {
const { origin, challengeUrl } = document.currentScript.dataset;
if (!window.PublicKeyCredential || location.origin !== origin) return;
for (const each of document.querySelectorAll('[data-passkey]')) each.hidden = each.dataset.passkey === 'lacking';
const form = document.querySelector('form[data-options]');
if (!form) return;
const options = JSON.parse(form.dataset.options);
const problem = document.getElementById('passkey-problem');
const RENEWAL_MS = 240000;
const bytes = (text) => Uint8Array.from(atob(text.replace(/-/g, '+').replace(/_/g, '/')), (c) => c.charCodeAt(0));
const text = (data) => btoa(String.fromCharCode(...new Uint8Array(data))).replace(/[+]/g, '-').replace(/[/]/g, '_').replace(/=/g, '');
const listed = (list = []) => list.map((each) => ({ ...each, id: bytes(each.id) }));
let challenge, fetchedAt = 0, running, isBusy = false;
const isOld = () => Date.now() - fetchedAt > RENEWAL_MS;
async function renew() {
  const answer = await fetch(challengeUrl);
  challenge = bytes((await answer.json()).challenge);
  fetchedAt = Date.now();
}
async function ask(mediation) {
  running?.abort();
  const { signal } = (running = new AbortController());
  if (isOld()) await renew();
  const credential = await (options.user
    ? navigator.credentials.create({ signal, publicKey: { ...options, challenge, user: { ...options.user, id: bytes(options.user.id) }, excludeCredentials: listed(options.excludeCredentials) } })
    : navigator.credentials.get({ signal, mediation, publicKey: { ...options, challenge, allowCredentials: listed(options.allowCredentials) } }));
  const { id, type, response: made } = credential;
  const response = { transports: made.getTransports?.() };
  for (const name of ['clientDataJSON', 'attestationObject', 'authenticatorData', 'signature', 'userHandle'])
    if (made[name]) response[name] = text(made[name]);
  form.elements.credential.value = JSON.stringify({ id, rawId: id, type, response, clientExtensionResults: credential.getClientExtensionResults() });
  isBusy = true;
  form.submit();
}
async function prepare() {
  const offers = 'autofill' in form.dataset && (await PublicKeyCredential.isConditionalMediationAvailable?.());
  if (!isBusy) await (offers ? ask('conditional') : renew());
}
const getReady = () => void prepare().catch(() => {});
form.addEventListener('submit', async (event) => {
  event.preventDefault();
  if (isBusy) return;
  isBusy = problem.hidden = true;
  try {
    await ask();
  } catch ({ name }) {
    problem.textContent = problem.dataset[name === 'InvalidStateError' ? 'known' : 'failed'];
    isBusy = problem.hidden = false;
    getReady();
  }
});
addEventListener('pageshow', ({ persisted }) => {
  if (persisted) [fetchedAt, isBusy] = [0, false];
});
setInterval(() => !document.hidden && isOld() && getReady(), 5000);
getReady();
})();`;
