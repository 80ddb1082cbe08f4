/** Such as "Firefox · Linux". Undefined if the user agent names neither a browser nor a system. */
export async function browserNameOf(userAgent: string | null): Promise<string | undefined> {
  if (!userAgent) return undefined;
  // Loaded late, as most processes never list a session.
  const { parse } = await import('bowser');
  const { browser, os } = parse(userAgent);
  return [browser.name, os.name].filter(Boolean).join(' · ') || undefined;
}
