/** Gives the answer without its body. A redirect is not followed: the admin has vouched for this address alone. */
export async function post(
  url: string,
  headers: Readonly<Record<string, string>>,
  body: string,
  signal: AbortSignal,
): Promise<Pick<Response, 'ok' | 'status'>> {
  try {
    const response = await fetch(url, { method: 'POST', headers, body, redirect: 'manual', signal });
    await response.body?.cancel();
    return response;
  } catch (error) {
    // Not its own message, which may quote an address with a secret in it.
    const code = (error as { cause?: { code?: string } }).cause?.code;
    throw new Error(signal.aborted ? 'no answer in time' : (code ?? 'not reached'), { cause: error });
  }
}
